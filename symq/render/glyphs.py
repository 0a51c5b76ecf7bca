"""The LaTeX commands that stand for one character, and that character."""

import unicodedata

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)

GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mbda', 'mda')}"
    )
    for name in _GREEK_NAMES.split()
}
RELATIONS = {
    "le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "ne": "≠", "neq": "≠", "lt": "<", "gt": ">",
    "approx": "≈", "sim": "∼", "equiv": "≡", "propto": "∝", "in": "∈", "notin": "∉", "mid": "|",
    "to": "→", "rightarrow": "→", "leftarrow": "←", "leftrightarrow": "↔", "mapsto": "↦",
    "iff": "⇔", "Leftrightarrow": "⇔", "implies": "⇒", "Rightarrow": "⇒", "subset": "⊂",
    "subseteq": "⊆", "uparrow": "↑", "downarrow": "↓",
}  # fmt: skip
OPERATORS = {
    "cdot": "·", "times": "×", "pm": "±", "mp": "∓", "wedge": "∧", "vee": "∨", "cup": "∪",
    "cap": "∩", "otimes": "⊗", "oplus": "⊕", "setminus": "∖", "circ": "∘", "bmod": "mod",
}  # fmt: skip
LARGE = {"sum": "Σ", "prod": "Π", "int": "∫"}
OTHERS = {
    "infty": "∞", "partial": "∂", "nabla": "∇", "ell": "ℓ", "varepsilon": "ε", "varphi": "φ",
    "varrho": "ϱ", "vartheta": "ϑ", "cdots": "⋯", "ldots": "…", "dots": "…", "vdots": "⋮",
    "ddots": "⋱", "prime": "′", "ast": "*", "star": "⋆", "top": "T", "neg": "¬", "forall": "∀",
    "exists": "∃", "emptyset": "∅", "backslash": "\\", "lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈",
    "rceil": "⌉", "langle": "⟨", "rangle": "⟩", "lbrace": "{", "rbrace": "}", "vert": "|",
    "lvert": "|", "rvert": "|", "|": "‖", "{": "{", "}": "}", "%": "%", "&": "&", "#": "#",
    "_": "_", "$": "$", "colon": ":",
}  # fmt: skip
GLYPHS = OTHERS | LARGE | OPERATORS | RELATIONS | GREEK

SPACES = {",": 0.17, "thinspace": 0.17, ":": 0.22, ";": 0.28, " ": 0.33, "quad": 1, "qquad": 2}
"""Widths in em."""
ACCENTS = {
    "bar": "\u0304", "overline": "\u0305", "hat": "\u0302", "widehat": "\u0302", "dot": "\u0307",
    "tilde": "\u0303", "widetilde": "\u0303", "vec": "\u20d7",
}  # fmt: skip
FONTS = frozenset(
    ["mathbb", "mathrm", "mathit", "mathbf", "mathcal", "mathsf", "boldsymbol", "operatorname"]
)
FUNCTIONS = frozenset(
    ["min", "max", "ln", "log", "exp", "sin", "cos", "tan", "lim", "det", "sup", "inf", "Pr"]
)
