"""A page of working: which statements define, which set values, and which answer the question."""

import re
from dataclasses import dataclass, field, replace

import sympy as sp

from symq.checking import glossary
from symq.checking.binding import Binding, choices, expanded, free_symbols
from symq.checking.chain import Chain, Term, argument_of, is_label, read_chain
from symq.checking.deciding import Domain, decide_condition
from symq.checking.formula_text import plain
from symq.checking.marking import mark
from symq.checking.namespace import Definition, Meaning, key_of, names_in, own_key
from symq.checking.readings import NO_MEANING, Task
from symq.checking.report import Link
from symq.checking.solving import Solver, keys_of
from symq.errors import ParseError
from symq.kernel import Status, Verdict
from symq.reading.formulas import Formula, read_range
from symq.reading.names import flatten
from symq.reading.statements import Lines, Statement, split_statements
from symq.reading.tokens import Written

_VERDICTS = dict.fromkeys(("always", "true", "stable", "always stable"), sp.true)
_VERDICTS |= dict.fromkeys(("never", "false", "unstable", "not stable"), sp.false)


@dataclass
class Page:
    """Holds what earlier statements have said, for the later ones."""

    meaning: Meaning
    target: Term | None = None
    settings: tuple[sp.Basic, ...] = ()
    """Such as lam = 2, which hold for the rest of the page."""
    solver: Solver = field(default_factory=Solver)

    def mark(self, source: str, lines: Lines) -> list[Link]:
        try:
            text, statements = split_statements(source, lines)
            links = self._mark(text, statements)
        except ParseError as error:
            # The reader saw the text with its wrappers blanked out; point into the real one.
            error.text = source if len(error.text) == len(source) else error.text
            raise
        return [replace(e, line=source.count("\n", 0, e.position) + 1) for e in links]

    def _mark(self, text: str, statements: list[Statement]) -> list[Link]:
        self.meaning = self.meaning.seeing(text)
        truth = self.target.expr if self.target is not None else None
        if truth is not None and not isinstance(truth, sp.Expr):
            return [self._condition(text, statements)]
        stated = self._set_aside(text, statements)
        chains = [read_chain(text, each, self.meaning) for each in stated]
        answering = self._answering(chains)
        links: list[Link] = []
        carried: list[tuple[Definition, int]] = []
        previous: Chain | None = None
        for place, statement in enumerate(stated):
            # An earlier line may have defined a name, which changes how this one is read.
            chain = read_chain(text, statement, self.meaning) if place else chains[0]
            is_last = place == len(stated) - 1
            if place != answering and self._is_being_solved(chain):
                links += self.solver.mark(chain, text, self.meaning, is_last)
                previous = None
                continue
            task = self._task(chain, place == answering, previous, len(chains))
            new = mark(replace(task, carried=carried))[0] if task is not None else []
            if place == answering and new and new[0]:
                new[0] = self._as_labelled(chain, new[0])
            if place != answering and self._opens_a_solution(chain, new, chains[place + 1 :]):
                new = self.solver.mark(chain, text, self.meaning, is_last)
            failed = any(each.status is Status.REFUTED for each in new)
            if failed and (name := chain.terms[0].name) is not None and chain.terms[-1].readings:
                line = text.count("\n", 0, chain.terms[0].position) + 1
                carried.append((Definition(name, chain.terms[-1].expr), line))
            links += new
            previous = chain
        premises = tuple(self.solver.premises)
        return (
            [replace(e, verdict=e.verdict.reworded(premises=premises)) for e in links]
            if premises
            else links
        )

    def _set_aside(self, text: str, statements: list[Statement]) -> list[Statement]:
        """Take in the definitions and the values; the statements that are left are claims."""
        claims: list[Statement] = []
        for place, statement in enumerate(statements):
            alone = not claims and place == len(statements) - 1
            if alone or not self._absorb(text, statement, claims, bool(statement.lead and claims)):
                claims.append(statement)
        return claims

    def _absorb(
        self, text: str, statement: Statement, claims: list[Statement], aside: bool
    ) -> bool:
        if len(statement.sides) < 2 or any(e.relation not in "=~" for e in statement.sides):
            return False
        chain = read_chain(text, statement, self.meaning)
        name, body, last = chain.terms[0].name, chain.terms[1].expr, chain.terms[-1].expr
        function = re.fullmatch(r"(\w+)\((\w)\)", flatten(chain.terms[0].text))
        if name is None and function and statement.lead == "where":
            name = sp.Function(function[1], real=True)(Written(function[2], real=True))
        if name is None or body is None or last is None or statement.lead == "follows":
            return False
        interpretations = self.meaning.interpretations_of(name)
        is_letter = bool(interpretations) and not interpretations[0].path and not name.args
        if not names_in(last) and (is_letter or (aside and key_of(name) in "ntsz")):
            if aside and statement.lead == "comma":
                claims[-1].conditions.append(
                    (statement.sides[0].span[0], statement.sides[1].span[1])
                )
            else:
                self.settings += (sp.Eq(name, last),)
            return True
        if self.meaning.is_parameter(key_of(name)) and not aside:
            return False
        short = key_of(name) in ("rho", "a", "mu") and not self.meaning.subject.is_plain
        if not (statement.lead == "where" or short or (aside and not interpretations)):
            return False
        self.meaning = self.meaning.defining(Definition(name, body))
        if len(chain.terms) > 2:
            claims.append(replace(statement, sides=statement.sides[1:], lead="where"))
        return True

    def _answering(self, chains: list[Chain]) -> int | None:
        """Which statement answers the question: one with a fitting label, or else the last."""
        if self.target is None:
            return None
        leads = [each.statement.lead if each.statement else None for each in chains]
        places = [k for k, lead in enumerate(leads) if lead != "where"] or [0]
        question = self.meaning.subject.question
        names = {k: chains[k].terms[0].name for k in places}
        paths = {
            k: [s.path for s in self.meaning.interpretations_of(n)] for k, n in names.items() if n
        }
        fitting = [k for k, found in paths.items() if found == [question]]
        fitting = fitting or [k for k, found in paths.items() if question in found]
        last = (fitting or places)[-1]
        # Lines that repeat the label go on from one another.
        while last > 0 and names.get(last) is not None and names.get(last - 1) == names[last]:
            last -= 1
        return last

    def _task(self, chain: Chain, answers: bool, previous: Chain | None, count: int) -> Task | None:
        chain = replace(chain, conditions=(*chain.conditions, *self.settings))
        first, labelled = chain.terms[0], is_label(chain, self.meaning)
        self._refuse_unread(chain.terms[labelled:])
        if answers:
            return self._answer(chain, labelled)
        earlier = previous.terms if previous else ()
        if previous and first.name is not None and earlier and earlier[0].name == first.name:
            carried = self._answer(previous, True) if self.target is not None else None
            task = Task(replace(chain, terms=(earlier[-1], *chain.terms[1:])), self.meaning)
            return replace(task, variables=carried.variables) if carried else task
        if labelled and not (first.name is not None and self.meaning.knows(first.name)):
            if first.name is not None and count > 1 and chain.terms[1].expr is not None:
                self.meaning = self.meaning.defining(Definition(first.name, chain.terms[1].expr))
            chain = replace(chain, terms=chain.terms[1:])
        return Task(chain, self.meaning) if len(chain.terms) > 1 else None

    def _refuse_unread(self, terms: tuple[Term, ...]) -> None:
        errors = [each.error for each in terms if each.error is not None]
        if errors:
            raise errors[0]

    def _answer(self, chain: Chain, labelled: bool) -> Task:
        assert self.target is not None
        subject, first = self.meaning.subject, chain.terms[0]
        if not labelled and len(chain.terms) > 1 and self._speaks_of_target(first):
            return Task(chain, self.meaning)
        target, variables, question = self.target, {}, subject.question
        variable = subject.target.variable if subject.target is not None else None
        argument = argument_of(first) if labelled else None
        if argument is not None and variable is not None and subject.target and target:
            argument = expanded(argument, self.meaning)
            new = [each for each in names_in(argument) if not self.meaning.knows(each)]
            variables = {key_of(each): variable for each in new[:1]}
            if argument not in (*new, Written(variable.name, real=True)):
                there = subject.target.at(argument)
                target = replace(target, readings=(Formula(there.value),))
                chain = replace(chain, conditions=(*chain.conditions, *there.given))
                question = question if new else ""
        if labelled:
            target = replace(target, text=first.text, position=first.position)
            if first.name is not None:
                paths = {**self.meaning.paths, key_of(first.name): (subject.question,)}
                if subject.question and not self.meaning.knows(first.name) and not first.name.args:
                    self.meaning = replace(self.meaning, paths=paths)
        rest = chain.terms[1:] if labelled else (replace(first, relation="="), *chain.terms[1:])
        return Task(replace(chain, terms=(target, *rest)), self.meaning, variables, question)

    def _as_labelled(self, chain: Chain, link: Link) -> Link:
        """A formula that is right for the result may stand under another quantity's label."""
        label, question = chain.terms[0], self.meaning.subject.question
        if label.name is None or not question or len(chain.terms) < 2:
            return link
        paths = [
            each.path for each in replace(self.meaning, rare=True).interpretations_of(label.name)
        ]
        if not paths or not all(paths) or question in paths:
            return link
        labelled = replace(
            chain, terms=chain.terms[:2], conditions=(*chain.conditions, *self.settings)
        )
        (other,), reading = mark(Task(labelled, self.meaning, hints=False))
        if other.status is not Status.REFUTED:
            return link
        named, asked = (glossary.in_words(each) for each in (reading.path(0), question))
        note = f"the label {plain(label.name)} names {named}; the formula is {asked}"
        # Books differ on their symbols, but not on what an event such as N >= n is.
        is_event = key_of(label.name).startswith("P(") and bool(label.name.args)
        verdict = other.verdict.reworded("it is false as labelled") if is_event else link.verdict
        return replace(link, verdict=verdict.reworded(notes=(*verdict.notes, note)))

    def _speaks_of_target(self, side: Term) -> bool:
        """Whether a side such as `1/p_0` or `lam W_q` holds the quantity that was asked for."""
        question = self.meaning.subject.question
        for name in names_in(side.expr) if question and side.expr is not None else ():
            paths = {each.path for each in self.meaning.interpretations_of(name)}
            empty = question == "prob_empty" and "number.pmf" in paths and name.args == (0,)
            if (question in paths or empty) and own_key(name) not in self.meaning.definitions:
                return True
        return False

    def _is_being_solved(self, chain: Chain) -> bool:
        """Whether a line goes on with equations that are no identities, and is not the model's."""
        if not (self.solver.concerns(chain) and _can_be_solved(chain)):
            return False
        names = (name for each in chain.typed for name in names_in(each))
        return self.meaning.subject.is_plain or not all(map(self.meaning.knows, names))

    def _opens_a_solution(self, chain: Chain, links: list[Link], later: list[Chain]) -> bool:
        """A line that is no identity is a premise, if a later one that is none has its names."""
        if not links or links[0] or len(links) != len(chain.terms) - 1 or not _can_be_solved(chain):
            return False
        if not (self.meaning.subject.is_plain or NO_MEANING in links[0].verdict.message):
            return False
        name = chain.terms[0].name
        if name is not None and own_key(name) in self.meaning.definitions:
            return False
        sharing = (e for e in later if keys_of(e) & keys_of(chain) and _can_be_solved(e))
        return any(not mark(Task(each, self.meaning, hints=False))[0][0] for each in sharing)

    def _condition(self, text: str, statements: list[Statement]) -> Link:
        """A claim about a condition, such as the one for stability."""
        assert self.target is not None
        claims = self._set_aside(text, statements)
        stated = [each for each in claims if len(each.sides) > 1][-1:] or claims[-1:]
        spans = [stated[0].span] if len(stated[0].sides) > 1 or not stated[0].conditions else []
        sides = stated[0].sides
        if len(sides) > 2 and sides[1].relation == "=":
            spans = [(sides[-2].span[0], sides[-1].span[1])]
        spans += [span for each in claims for span in each.conditions]
        typed = sp.And(*(self._truth(text, span) for span in spans))
        subject, verdicts = self.meaning.subject, []
        for chosen in choices(self.meaning, [typed]):
            loose = free_symbols(self.meaning, [typed, self.target.expr])
            bind = Binding(self.meaning, chosen, loose)
            claimed, actual = bind(typed), bind(self.target.expr)
            verdict = decide_condition(claimed, actual, Domain(subject.given, subject.symbols))
            if bind.unknown and not verdict and not subject.is_plain:
                names = ", ".join(sorted(bind.unknown.values()))
                verdict = Verdict(Status.UNDECIDED, f"{names} has no meaning for this model")
            said = f", with {'; '.join(sorted(bind.said.values()))}" * bool(bind.said)
            verdicts.append(replace(verdict, reading=plain(typed) + said))
        verdict = next(filter(None, verdicts), verdicts[0])
        return Link(verdict, "", text[slice(*spans[0])], spans[0][0], relation="iff", read=typed)

    def _truth(self, text: str, span: tuple[int, int]) -> sp.Basic:
        words = " ".join(re.findall(r"(?<![\\A-Za-z])[A-Za-z]+|\d", text[slice(*span)])).lower()
        if words in _VERDICTS:
            return _VERDICTS[words]
        return read_range(text, span, self.meaning.vocabulary)


def _can_be_solved(chain: Chain) -> bool:
    values = all(isinstance(e.expr, sp.Expr) and not e.expr.is_Matrix for e in chain.terms)
    return (
        len(chain.terms) > 1 and values and not any(e.relation in ("~", "->") for e in chain.terms)
    )
