"""The colours of the light and dark themes. Curves use Okabe and Ito's colour-blind-safe set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    background: str
    text: str
    faint_text: str
    grid: str
    accent: str
    """The selection, and the highlighted bytes."""
    error: str
    warning: str
    info: str
    curves: tuple[str, ...]
    energies: tuple[str, ...]
    """From low to high. They grow lighter all the way, so their order needs no sense of hue."""
    beside_energies: tuple[str, ...]
    """For curves of unknown energy that share a panel with those."""

    def of_severity(self, severity: str) -> str:
        return {"error": self.error, "warning": self.warning, "info": self.info}[severity]

    def curve(self, index: int) -> str:
        """The second time round, the colours lean towards that of the text."""
        lap, place = divmod(index, len(self.curves))
        return mix(self.curves[place], self.text, 0.5 * (lap % 2))

    def energy(self, place: int, count: int) -> str:
        """The colour of one of `count` channels in rising energy."""
        along = place / max(count - 1, 1) * (len(self.energies) - 1)
        below = min(int(along), len(self.energies) - 2)
        return mix(self.energies[below], self.energies[below + 1], along - below)


LIGHT = Theme(
    background="#ffffff",
    text="#1c2128",
    faint_text="#606a76",
    grid="#e3e6ea",
    accent="#1f6fd0",
    error="#c4321c",
    warning="#b26a00",
    info="#5a7791",
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8a7a00"),
    energies=("#101060", "#2f3fd0", "#a233b0", "#e2503c", "#d99a00"),
    beside_energies=("#009e73", "#777777", "#3aa6d9", "#4d5d00"),
)
DARK = Theme(
    background="#15181d",
    text="#e2e6eb",
    faint_text="#97a1ad",
    grid="#2a3038",
    accent="#5aa2f5",
    error="#ff7461",
    warning="#eeb040",
    info="#8fabc4",
    curves=("#56b4e9", "#f08438", "#25c398", "#e095c0", "#f0e442", "#7d8cff", "#d0d0d0", "#e69f00"),
    energies=("#4a6cf7", "#b06af0", "#f572a8", "#ffa552", "#f5ec62"),
    beside_energies=("#25c398", "#a0a0a0", "#7fdcf0", "#9bc53d"),
)


def mix(base: str, tint: str, share: float) -> str:
    """From `base` at a share of 0 to `tint` at 1. Colours are written `#rrggbb`."""
    ends = zip(bytes.fromhex(base[1:]), bytes.fromhex(tint[1:]), strict=True)
    return "#" + bytes(round(start + (stop - start) * share) for start, stop in ends).hex()
