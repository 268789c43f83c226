"""Writes Rust that uses every public item of a release, as a program outside the workspace would.

The result is never run. That it still compiles shows that no item has gone or changed:

    a function     is called from one with the released signature
    a struct       has its fields moved out, and is built by a literal if a user could
    an enum        has each variant taken apart, and is matched whole unless it is non_exhaustive
    a trait        is implemented twice, with the required methods and with all, unless it is sealed
    a trait impl   is demanded by returning the type as `impl Trait`; so are Send, Sync and the like
    a second path  to a type or trait must name the same one as the first

Items are named by their released public paths, so one that moves and is re-exported passes. A value
is returned as `let found = (value,); found`, since Rust coerces no element of a finished tuple.

Whatever this cannot write raises `Inexpressible`. What rustdoc leaves out is not covered: items
that are `#[doc(hidden)]`, and the auto traits that leak through a returned `impl Trait`.
"""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from rust_syntax import Generics, Syntax, angled, tuple_of
from rustdoc import Crate, Inexpressible, Json, Release, variant

# The compiler implements these, and stable Rust cannot name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Demanding `StableAbi` demands this supertrait too, whose associated type has no name.
IMPLIED_TRAITS = {"GetStaticEquivalent_"}

# A macro has no signature, so each needs a use that is written for it.
MACRO_USES = {
    "with_voxels": "fn {name}(voxels: &voxfuse_volume::Voxels) -> usize "
    "{{ {path}!(voxels, values => values.len()) }}",
    "export": "fn {name}() {{ {path}!(library: voxfuse_plugin::Library::new(), "
    "library: voxfuse_plugin::Library::new(),); }}",
}


def is_exhaustive(item: Json) -> bool:
    return "non_exhaustive" not in item["attrs"]


class Checks:
    """The lines of Rust that guard one crate."""

    def __init__(self, release: Release, crate: Crate) -> None:
        self.release = release
        self.lines: list[str] = []
        self.names: Counter[str] = Counter()
        for path, item_id in sorted(crate.exports(crate.root, crate.name)):
            self.lines.append(f"\nuse {path} as _;")
            try:
                self.export(path, crate.definition(item_id))
            except Inexpressible as error:
                raise Inexpressible(f"{path}: {error}") from error

    def name(self, subject: str) -> str:
        """An unused identifier that tells the reader of a compiler error what was checked."""
        name = "_".join(re.findall(r"\w+", re.sub(r"voxfuse_\w+::", "", subject)))
        self.names[name] += 1
        return name if self.names[name] == 1 else f"{name}_{self.names[name]}"

    def add(
        self, subject: str, generics: Generics, signature: str, body: str, keywords: str = ""
    ) -> None:
        head = f"{keywords}fn {self.name(subject)}{generics.declaration()}"
        self.lines.append(f"{head}{signature}{generics.where()} {{ {body} }}")

    def add_exact(
        self, subject: str, generics: Generics, inputs: str, value: str, value_type: str
    ) -> None:
        """Demands that the expression `value` has exactly this type."""
        signature = f"({inputs}) -> ({value_type},)"
        self.add(subject, generics, signature, f"let found = ({value},); found")

    def export(self, path: str, definition: tuple[str, ...]) -> None:
        if definition not in self.release.homes:
            if definition[1] in self.release.crates:
                raise Inexpressible("it re-exports an item that is hidden in its own crate")
            # Another project's item has its own guarantees; here it only has to stay the same one.
            if definition[0] != "module":
                self.same_foreign_item(path, self.release.path(definition))
            return
        crate, item_id = self.release.homes[definition]
        syntax = Syntax(self.release, crate)
        item = crate.item(item_id)
        kind, contents = variant(item["inner"])
        first_path = self.release.path(definition)
        match kind:
            case "module":
                if path != first_path:
                    raise Inexpressible("it is a second path to a module")
            case "function":
                self.function(syntax, path, path, contents, Generics())
            case "constant":
                self.constant(syntax, path, path, contents, Generics())
            case "macro" if item["name"] in MACRO_USES:
                # A crate can hold only one `export!`, and every path names the same macro.
                if path == first_path:
                    use = MACRO_USES[item["name"]]
                    self.lines.append(use.format(name=self.name(path), path=path))
            case "type_alias":
                self.type_alias(syntax, path, contents)
            case "struct" | "enum" if path == first_path:
                self.data_type(syntax, path, item)
            case "struct" | "enum":
                generics = syntax.generics(contents["generics"])
                arguments = angled(generics.names())
                inputs = f"value: {path}{arguments}"
                self.add_exact(path, generics, inputs, "value", first_path + arguments)
            case "trait" if path == first_path:
                self.trait(syntax, path, contents)
            case "trait":
                self.add(path, Generics(), f"(value: impl {path}) -> impl {first_path}", "value")
            case _:
                raise Inexpressible(f"there is no check for this {kind}")

    def same_foreign_item(self, path: str, foreign_path: str) -> None:
        # Two globs may bring in one name only if it means one item, whatever its kind.
        name = path.rpartition("::")[2]
        ours = f"mod ours {{ pub use {path}; }}"
        theirs = f"mod theirs {{ pub use {foreign_path} as {name}; }}"
        both = f"use ours::*; use theirs::*; use self::{name} as _;"
        self.lines.append(f"mod {self.name(path)} {{ {ours} {theirs} {both} }}")

    def constant(
        self, syntax: Syntax, subject: str, path: str, constant: Json, generics: Generics
    ) -> None:
        constant_type = replace(syntax, elided="'static").type(constant["type"])
        self.add_exact(subject, generics, "", f"const {{ {path} }}", constant_type)

    def type_alias(self, syntax: Syntax, path: str, alias: Json) -> None:
        generics = syntax.generics(alias["generics"])
        aliased = path + angled(generics.names())
        self.add_exact(path, generics, f"value: {aliased}", "value", syntax.type(alias["type"]))
        required = []
        defaults = []
        for parameter in alias["generics"]["params"]:
            default = variant(parameter["kind"])[1].get("default")
            if default:
                defaults.append(syntax.type(default))
            else:
                required.append(parameter["name"])
        if defaults:
            inputs = f"value: {path}{angled(required)}"
            written_out = path + angled(required + defaults)
            self.add_exact(path, Generics(tuple(required)), inputs, "value", written_out)

    def function(
        self, syntax: Syntax, subject: str, path: str, function: Json, outer: Generics
    ) -> None:
        header = function["header"]
        if header["is_async"] or header["is_unsafe"] or header["abi"] != "Rust":
            raise Inexpressible(f"{subject} is async, unsafe or foreign")
        own = syntax.generics(function["generics"])
        generics = outer + own
        inputs = function["sig"]["inputs"]
        input_types = [syntax.type(input_type) for _, input_type in inputs]

        # A free function has no rule that ties its result to `&self`, so the tie is written out.
        receiver = inputs[0][1].get("borrowed_ref") if inputs and inputs[0][0] == "self" else None
        if receiver:
            if not receiver["lifetime"]:
                generics += Generics(("'this",))
            syntax = replace(syntax, elided=receiver["lifetime"] or "'this")
            input_types[0] = syntax.type(inputs[0][1])

        output = function["sig"]["output"]
        output_type = syntax.type(output) if output else "()"
        arguments = [f"a{index}" for index in range(len(inputs))]
        parameters = ", ".join(map("{}: {}".format, arguments, input_types))
        explicit = angled(name for name in own.names() if not name.startswith("'"))
        call = f"{path}{'::' if explicit else ''}{explicit}({', '.join(arguments)})"
        signature = f"({parameters}) -> ({output_type},)"
        keywords = "const " if header["is_const"] else ""
        self.add(subject, generics, signature, f"let found = ({call},); found", keywords)

    def members(self, syntax: Syntax, subject: str, owner: str, ids: Json, outer: Generics) -> None:
        """The functions and constants of an impl or a trait, reached as `owner::name`."""
        for member in map(syntax.crate.item, ids):
            kind, contents = variant(member["inner"])
            member_subject = f"{subject}::{member['name']}"
            path = f"{owner}::{member['name']}"
            if kind == "function":
                self.function(syntax, member_subject, path, contents, outer)
            elif kind == "assoc_const":
                self.constant(syntax, member_subject, path, contents, outer)
            else:
                raise Inexpressible(f"there is no check for the {kind} {member_subject}")

    def data_type(self, syntax: Syntax, path: str, item: Json) -> None:
        kind, contents = variant(item["inner"])
        if any(variant(p["kind"])[1].get("default") for p in contents["generics"]["params"]):
            raise Inexpressible("a parameter has a default")
        generics = syntax.generics(contents["generics"])
        syntax = replace(syntax, self_type=path + angled(generics.names()))
        if kind == "struct":
            self.fields(syntax, path, item, generics)
        else:
            self.variants(syntax, path, item, generics)
        self.impls(syntax, path, contents["impls"])

    def fields(self, syntax: Syntax, path: str, item: Json, generics: Generics) -> None:
        """A struct, or one variant of an enum."""
        item_kind, contents = variant(item["inner"])
        shape, layout = variant(contents["kind"])
        if layout is None:
            field_ids = []
            is_whole = True
        elif shape == "tuple":
            field_ids = [field_id for field_id in layout if field_id is not None]
            is_whole = None not in layout
        else:
            field_ids = layout["fields"]
            is_whole = not layout["has_stripped_fields"]
        fields = [syntax.crate.item(field_id) for field_id in field_ids]
        types = {field["name"]: syntax.type(field["inner"]["struct_field"]) for field in fields}

        for name, field_type in types.items():
            otherwise = " else { panic!() }" if item_kind == "variant" else ""
            take = f"let {path} {{ {name}: field, .. }} = value{otherwise};"
            signature = f"(value: {syntax.self_type}) -> ({field_type},)"
            self.add(f"{path}::{name}", generics, signature, f"{take} let found = (field,); found")

        if is_whole and is_exhaustive(item):
            if layout is None:
                literal = path
            elif shape == "tuple":
                literal = f"{path}({', '.join('any()' for _ in types)})"
            else:
                literal = f"{path} {{ {', '.join(f'{name}: any()' for name in types)} }}"
            self.add(f"{path} literal", generics, f"() -> {syntax.self_type}", literal)

    def variants(self, syntax: Syntax, path: str, item: Json, generics: Generics) -> None:
        enum = item["inner"]["enum"]
        variants = [syntax.crate.item(variant_id) for variant_id in enum["variants"]]
        for each in variants:
            self.fields(syntax, f"{path}::{each['name']}", each, generics)
        arms = [f"{path}::{each['name']} {{ .. }} => ()," for each in variants]
        if enum["has_stripped_variants"] or not is_exhaustive(item):
            arms.append("_ => (),")
        body = f"match value {{ {' '.join(arms)} }}"
        self.add(f"{path} match", generics, f"(value: {syntax.self_type})", body)

        # A closed enum without fields can be cast, so its numbers are public too.
        contents = [each["inner"]["variant"] for each in variants]
        if is_exhaustive(item) and all(each["kind"] == "plain" for each in contents):
            number = 0
            for each, content in zip(variants, contents, strict=True):
                if content["discriminant"]:
                    number = int(content["discriminant"]["value"])
                cast = f"{path}::{each['name']} as isize"
                self.lines.append(f"const _: () = assert!({cast} == {number});")
                number += 1

    def impls(self, syntax: Syntax, path: str, impl_ids: Json) -> None:
        traits: dict[tuple[str, Generics], list[str]] = {}
        for impl_id in impl_ids:
            impl = syntax.crate.item(impl_id)["inner"]["impl"]
            # A blanket impl follows from the others, and a negative one promises nothing.
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            if impl["trait"]:
                definition = syntax.crate.definition(impl["trait"]["id"])
                is_seal = self.release.is_private(definition)
                if is_seal or definition[-1] in UNSTABLE_TRAITS | IMPLIED_TRAITS:
                    continue
            # In `impl Block<'_>` the lifetime is a parameter, which a function has to name.
            header = replace(syntax, elided="'of")
            self_type = header.type(impl["for"])
            generics = syntax.generics(impl["generics"])
            if "'of" in self_type:
                generics += Generics(("'of",))
            inside = replace(syntax, self_type=self_type)
            if impl["trait"]:
                traits.setdefault((self_type, generics), []).append(trait_bound(inside, impl))
            else:
                self.members(inside, path, f"<{self_type}>", impl["items"], generics)
        for (self_type, generics), bounds in traits.items():
            signature = f"(value: {self_type}) -> impl {' + '.join(bounds)}"
            self.add(f"{path} traits", generics, signature, "value")

    def trait(self, syntax: Syntax, path: str, trait: Json) -> None:
        if trait["generics"]["params"] or trait["is_unsafe"]:
            raise Inexpressible("the trait is generic or unsafe")
        implementor = Generics((f"Implementor: {path}",))
        generic = replace(syntax, self_type="Implementor")
        self.members(generic, path, f"<Implementor as {path}>", trait["items"], implementor)
        self.impls(syntax, path, trait["implementations"])
        if trait["is_dyn_compatible"]:
            self.add(f"{path} object", Generics(), f"(_: &dyn {path})", "")

        def is_seal(bound: Json) -> bool:
            if "trait_bound" not in bound:
                return False
            supertrait_id = bound["trait_bound"]["trait"]["id"]
            return self.release.is_private(syntax.crate.definition(supertrait_id))

        supertraits = [bound for bound in trait["bounds"] if not is_seal(bound)]
        if supertraits:
            signature = f"(value: Implementor) -> impl {generic.bounds(supertraits)}"
            self.add(f"{path} supertraits", implementor, signature, "value")
        if supertraits != trait["bounds"]:
            return
        methods = [syntax.crate.item(member_id) for member_id in trait["items"]]
        required = [method for method in methods if not method["inner"]["function"]["has_body"]]
        self.implement(syntax, path, trait, required)
        if required != methods:
            self.implement(syntax, path, trait, methods)

    def implement(self, syntax: Syntax, path: str, trait: Json, methods: list[Json]) -> None:
        # The parameter has only the released supertraits, so that a new one is not met by chance.
        outsider = self.name(f"{path} outsider")
        bounds = syntax.bounds(trait["bounds"])
        self.lines.append(f"struct {outsider}<T>(T);")
        self.lines.append(f"impl<T: {bounds}> {path} for {outsider}<T> {{")
        for method in methods:
            function = method["inner"]["function"]
            generics = syntax.generics(function["generics"])
            parameters = ", ".join(
                f"{'self' if name == 'self' else '_'}: {syntax.type(input_type)}"
                for name, input_type in function["sig"]["inputs"]
            )
            output = function["sig"]["output"]
            output_type = syntax.type(output) if output else tuple_of([])
            head = f"fn {method['name']}{generics.declaration()}({parameters}) -> {output_type}"
            self.lines.append(f"    {head}{generics.where()} {{ any() }}")
        self.lines.append("}")


def trait_bound(syntax: Syntax, impl: Json) -> str:
    """The trait of an impl, with its associated types."""
    members = [syntax.crate.item(member_id) for member_id in impl["items"]]
    associated_types = [
        f"{member['name']} = {syntax.type(member['inner']['assoc_type']['type'])}"
        for member in members
        if "assoc_type" in member["inner"]
    ]
    return syntax.path(impl["trait"], associated_types)


def write_checks(release: Release, folder: Path) -> None:
    """Writes a module with a file for each crate."""
    notice = (
        "// @generated by compat/record.py from a release. Do not edit: mend the crate instead.\n"
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, crate in release.crates.items():
        lines = [notice, "use crate::any;", *Checks(release, crate).lines]
        (folder / f"{name}.rs").write_text("\n".join(lines) + "\n")
    modules = "".join(f"mod {name};\n" for name in release.crates)
    (folder / "mod.rs").write_text(f"{notice}\n{modules}")
