"""From paths to archives: find the tapes, recognise them, decode them and join them."""
