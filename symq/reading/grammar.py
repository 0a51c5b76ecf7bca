"""The one grammar for plain text, Unicode and LaTeX.

The lexer has already reduced all spellings to a few kinds of token. A term is kept as a flat row
of factors, because what `a b`, `f(x)` and `1/2 mu` mean depends on the symbols in use.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from symq.errors import ParseError
from symq.reading.tokens import Piece

GRAMMAR = r"""
?start: item
?item: choice
     | choice OVER choice -> over
     | choice COLON choice -> pair
     | choice FOR NAME IN term -> comprehension
?choice: either
       | either IF either ELSE choice -> conditional
?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: comparison
         | NOT negation -> negated
?comparison: span (RELATION span)*
?span: sum
     | sum THROUGH sum
sum: SIGN* term (SIGN+ term)*
term: factor (factor | OPERATOR SIGN* factor)*
?factor: scripted
       | scripted POWER exponent -> power
       | BIG bounds -> big
       | DIFFERENTIAL
       | DERIVATIVE
bounds: (BELOW group)? (ABOVE group)?
exponent: SIGN* scripted (POWER exponent)?
?scripted: atom
         | scripted POSTFIX -> postfix
         | scripted BELOW group (ABOVE group)? -> evaluated
?atom: NUMBER | NAME | STRING | DOTS | FUNCTION | group
     | CALL group -> call
group: OPEN (item (_COMMA item)* _COMMA?)? CLOSE

%declare NUMBER NAME STRING DOTS FUNCTION CALL OPEN CLOSE _COMMA COLON OVER FOR IN IF ELSE
%declare _OR _AND NOT RELATION THROUGH SIGN OPERATOR POWER POSTFIX BIG BELOW ABOVE
%declare DIFFERENTIAL DERIVATIVE
"""


@cache
def _parser() -> Any:
    from lark import Lark, Token
    from lark.lexer import Lexer

    class Prepared(Lexer):
        def __init__(self, settings: Any) -> None:
            pass

        def lex(self, pieces: Sequence[Piece]) -> Iterator[Token]:  # type: ignore[override]
            for piece in pieces:
                token = Token(piece.kind, "", piece.start, end_pos=piece.end)
                token.value = piece.value
                yield token

    return Lark(GRAMMAR, parser="lalr", lexer=Prepared, maybe_placeholders=False)


def parse(pieces: Sequence[Piece], text: str, end: int) -> Any:
    """The Lark tree of `pieces`, which were read from `text` up to the offset `end`."""
    from lark import UnexpectedToken

    if not pieces:
        raise ParseError("there is no formula here", text, end)
    try:
        return _parser().parse(pieces)
    except UnexpectedToken as error:
        token = error.token
        if token.type == "$END":
            raise ParseError("the formula stops too early", text, end) from None
        seen = text[token.start_pos : token.end_pos][:20]
        message = f"did not expect '{seen}' here" if seen else "something is missing here"
        raise ParseError(message, text, token.start_pos) from None
