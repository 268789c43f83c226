"""Writes rustdoc's types, bounds and generics as Rust that compiles in another crate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from rustdoc import Crate, Inexpressible, Json, Release, variant

BOUND_MODIFIERS = {"none": "", "maybe": "?"}


def angled(parts: Iterable[str]) -> str:
    """`<A, B>`, or nothing for no parts."""
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


def tuple_of(parts: Iterable[str]) -> str:
    listed = list(parts)
    return f"({listed[0]},)" if len(listed) == 1 else f"({', '.join(listed)})"


@dataclass(frozen=True)
class Generics:
    """The parameters of a function and the predicates of its `where`, each as Rust."""

    parameters: tuple[str, ...] = ()
    predicates: tuple[str, ...] = ()

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(self.parameters + other.parameters, self.predicates + other.predicates)

    def declaration(self) -> str:
        return angled(sorted(self.parameters, key=lambda parameter: parameter[0] != "'"))

    def where(self) -> str:
        return f" where {', '.join(self.predicates)}" if self.predicates else ""

    def names(self) -> list[str]:
        return [parameter.removeprefix("const ").split(":")[0] for parameter in self.parameters]


@dataclass(frozen=True)
class Syntax:
    """Writes types in one context: a crate, and what `Self` and an elided lifetime stand for."""

    release: Release
    crate: Crate
    self_type: str = "Self"
    elided: str = "'_"

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def type(self, node: Json) -> str:
        kind, contents = variant(node)
        match kind:
            case "primitive":
                return "!" if contents == "never" else str(contents)
            case "generic":
                return self.self_type if contents == "Self" else str(contents)
            case "resolved_path":
                return self.path(contents)
            case "tuple":
                return tuple_of(map(self.type, contents))
            case "slice":
                return f"[{self.type(contents)}]"
            case "array":
                return f"[{self.type(contents['type'])}; {contents['len']}]"
            case "borrowed_ref":
                return self.reference(contents)
            case "impl_trait":
                return f"impl {self.bounds(contents)}"
            case "dyn_trait":
                return self.trait_object(contents)
            case "qualified_path" if not contents["args"]:
                owner = self.type(contents["self_type"])
                return f"<{owner} as {self.path(contents['trait'])}>::{contents['name']}"
        raise Inexpressible(f"the type {node}")

    def reference(self, reference: Json) -> str:
        target = self.type(reference["type"])
        if target.startswith(("dyn ", "impl ")):
            target = f"({target})"
        lifetime = self.lifetime(reference["lifetime"])
        prefix = "&" if lifetime == "'_" else f"&{lifetime} "
        return prefix + ("mut " if reference["is_mutable"] else "") + target

    def trait_object(self, dyn: Json) -> str:
        parts = [self.binder(bound) + self.path(bound["trait"]) for bound in dyn["traits"]]
        if dyn["lifetime"]:
            parts.append(self.lifetime(dyn["lifetime"]))
        return f"dyn {' + '.join(parts)}"

    def path(self, path: Json, constraints: Iterable[str] = ()) -> str:
        """A type or a trait with its arguments, and further constraints such as `Item = u8`."""
        name = self.release.path(self.crate.definition(path["id"]))
        if not path["args"]:
            return name + angled(constraints)
        kind, contents = variant(path["args"])
        if kind == "parenthesized":
            # Lifetimes that are elided in `Fn(&A) -> &B` belong to the closure.
            closure = replace(self, elided="'_")
            inputs = ", ".join(map(closure.type, contents["inputs"]))
            output = f" -> {closure.type(contents['output'])}" if contents["output"] else ""
            return f"{name}({inputs}){output}"
        arguments = map(self.argument, contents["args"])
        own_constraints = map(self.constraint, contents["constraints"])
        return name + angled([*arguments, *own_constraints, *constraints])

    def argument(self, argument: Json) -> str:
        kind, contents = variant(argument)
        match kind:
            case "lifetime":
                return self.lifetime(contents)
            case "type":
                return self.type(contents)
            case "const":
                return str(contents["expr"])
        raise Inexpressible(f"the argument {argument}")

    def constraint(self, constraint: Json) -> str:
        kind, contents = variant(constraint["binding"])
        if kind == "equality":
            return f"{constraint['name']} = {self.type(contents['type'])}"
        return f"{constraint['name']}: {self.bounds(contents)}"

    def binder(self, bound: Json) -> str:
        names = [parameter["name"] for parameter in bound["generic_params"]]
        return f"for{angled(names)} " if names else ""

    def bounds(self, bounds: list[Json]) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, bound: Json) -> str:
        kind, contents = variant(bound)
        match kind:
            case "trait_bound":
                modifier = BOUND_MODIFIERS[contents["modifier"]]
                return self.binder(contents) + modifier + self.path(contents["trait"])
            case "outlives":
                return self.lifetime(contents)
            case "use":
                return f"use<{', '.join(variant(captured)[1] for captured in contents)}>"
        raise Inexpressible(f"the bound {bound}")

    def generics(self, generics: Json) -> Generics:
        parameters = []
        for parameter in generics["params"]:
            kind, contents = variant(parameter["kind"])
            name = parameter["name"]
            if kind == "const":
                parameters.append(f"const {name}: {self.type(contents['type'])}")
                continue
            # An argument's `impl Trait` is listed here too, but is written where it stands.
            if contents.get("is_synthetic"):
                continue
            is_type = kind == "type"
            bounds = (
                self.bounds(contents["bounds"]) if is_type else " + ".join(contents["outlives"])
            )
            parameters.append(f"{name}: {bounds}" if bounds else name)
        predicates = map(self.predicate, generics["where_predicates"])
        return Generics(tuple(parameters), tuple(predicates))

    def predicate(self, predicate: Json) -> str:
        kind, contents = variant(predicate)
        if kind != "bound_predicate":
            raise Inexpressible(f"the predicate {predicate}")
        bounded = self.binder(contents) + self.type(contents["type"])
        return f"{bounded}: {self.bounds(contents['bounds'])}"
