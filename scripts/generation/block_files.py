"""The files in grc/."""

import inspect
import re
import textwrap
from typing import Any

import yaml
from gnuradio import wcslp as blocks

from wcslp._parameters import Parameter

from .arguments import arguments, explained, methods_for, prose, spelled, used_by
from .asserts import in_range, with_method_lists
from .descriptions import Description, described

_HEAD = "# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.\n"
_DTYPES = {bool: "bool", int: "int", float: "real", complex: "complex", str: "string"}
_UNQUOTED = "enum", "string", "file_open", "file_save"  # GRC takes these as plain text
_CAPITALS = "adc agc ber dac dc fft gui iq ldpc llr ml ofdm pdu snr usrp".split()  # noqa: SIM905
_WORDS = {word: word.upper() for word in _CAPITALS}
_WORDS |= {"n": "", "db": "(dB)", "var": "Variance", "len": "Length"}
_WORDS |= {word: word for word in ("for", "of", "per")}
_SHOW_WIDGET = """
self._${id}_win = self.${id}.qwidget()
${gui_hint() % ('self._%s_win' % id)}"""


def texts() -> dict[str, str]:
    return {
        f"wcslp_{name}.block.yml": _HEAD + _as_yaml(_Block(name, description).content())
        for name, description in described().items()
    }


class _Block:
    def __init__(self, name: str, description: Description) -> None:
        self.name, self.description, self.cls = name, description, getattr(blocks, name)
        self.entries: dict[str, Description] = description["parameters"]
        self.arguments = arguments(self.cls, self.entries)
        self.parameters: dict[str, Parameter] = {}  # those with a field, in the dialog's order
        for key in [*description.get("show", []), *self.entries]:
            if (entry := self.entries[key]).get("field", True):
                self.parameters[key] = self.arguments.get(key) or Parameter(
                    key, Any, None, entry["help"]
                )
        if "method" in self.parameters:
            refused = self.entries["method"].get("without", ())
            choices = [name for name in methods_for(self.arguments) if name not in refused]
            choices += self.entries["method"].get("options", ())  # those of this block alone
            self.parameters["method"] = self.parameters["method"]._replace(choices=choices)
        self.fields = {key: self._field(each) for key, each in self.parameters.items()}

    def content(self) -> dict[str, Any]:
        given = self.description
        imports = [entry["imports"] for entry in self.entries.values() if "imports" in entry]
        templates = {
            "imports": "\n".join([*sorted(set(imports)), "from gnuradio import wcslp"]),
            "make": self._make(),
            "callbacks": self._callbacks(),
        }
        return {
            "id": f"wcslp_{self.name}",
            "label": "WC-SLP " + given.get("label", _in_words(self.name)),
            "category": "[WC-SLP]",
            "flags": _Row(given.get("flags", ["python"] + ["need_qt_gui"] * self._has_widget())),
            "parameters": list(self.fields.values()),
            "value": given.get("value"),
            "inputs": [_port(each) for each in given.get("inputs", [])],
            "outputs": [_port(each) for each in given.get("outputs", [])],
            "asserts": [f"${{ {with_method_lists(check)} }}" for check in self._asserts()],
            "templates": given.get("templates") or {k: v for k, v in templates.items() if v},
            "documentation": self._documentation(),
            "file_format": 1,
        }

    def _has_widget(self) -> bool:
        return "gui_hint" in self.entries

    def _field(self, parameter: Parameter) -> dict[str, Any]:
        key, entry, value = parameter.name, self.entries[parameter.name], parameter.default
        dtype = _DTYPES.get(parameter.type, "raw")
        dtype = entry.get("dtype", "enum" if dtype == "string" and parameter.choices else dtype)
        if value is inspect.Parameter.empty:
            value = ""
        default = entry.get("default", str(value or "") if dtype in _UNQUOTED else spelled(value))
        field = {"id": key, "label": entry.get("label", _in_words(key)), "dtype": dtype}
        if dtype != "gui_hint":
            field["default"] = str(default)
        if parameter.choices:
            field["options"] = _Row(map(str, parameter.choices))
        if isinstance(labels := entry.get("options"), dict):
            field["option_labels"] = _Row(labels.get(each, each) for each in field["options"])
        for tab, keys in self.description.get("tabs", {}).items():
            if key in keys:
                field["category"] = tab
        if "hide" in entry:
            field["hide"] = entry["hide"]
        elif key not in self.description.get("show", []):
            once_set = f"${{ 'part' if {key} is None else 'none' }}"
            field["hide"] = once_set if field.get("default") == "None" else "part"
        return field

    def _asserts(self) -> list[str]:
        checks = []
        for key, parameter in self.parameters.items():
            if parameter.within:
                checks.append(in_range(parameter))
            if parameter.choices and self.fields[key]["dtype"] not in ("enum", "raw"):
                checks.append(f"{key} in {tuple(parameter.choices)}")
            if self.entries[key].get("assert"):
                checks.append(self.entries[key]["assert"])
        return checks + self.description.get("asserts", [])

    def _code(self, key: str) -> str:
        """The template of an argument's value, or nothing if GRC leaves it out."""
        if "code" in self.entries[key] or key not in self.fields:
            return self.entries[key].get("code", "")
        is_text = self.fields[key]["dtype"] == "enum" and self.arguments[key].type is not bool
        return f"'${{{key}}}'" if is_text else f"${{{key}}}"

    def _make(self) -> str:
        lines = "".join(f"\n    {k}={self._code(k)}," for k in self.arguments if self._code(k))
        call = f"wcslp.{self.name}({lines}\n)" if lines else f"wcslp.{self.name}()"
        return call + _SHOW_WIDGET * self._has_widget()

    def _callbacks(self) -> list[str]:
        """One for each setter, unless a callback of the description covers its parameter."""
        given = self.description.get("callbacks", [])
        covered = re.findall(r"\$\{(\w+)", " ".join(given))
        return given + [
            f"set_{key}({self._code(key)})"
            for key in self.arguments
            if hasattr(self.cls, f"set_{key}")
            and key in self.fields
            and key not in covered
            and self.fields[key]["dtype"] != "enum"  # which cannot hold a variable
            and self.entries[key].get("callback", True)
        ]

    def _documentation(self) -> str:
        lines = []
        for paragraph in prose(self.cls).split("\n\n"):
            lines += [" ".join(paragraph.split()), ""]
        for key, parameter in self.parameters.items():
            note = self.entries[key].get("note", "")
            lines.append(f"{self.fields[key]['label']}: {explained(parameter)} {note}")
            if key == "method" and "constellation" in self.arguments:  # so the block precodes
                for name, method in methods_for(self.arguments).items():
                    uses = f" It uses {used_by(method)}." * bool(used_by(method))
                    lines.append(f"    {name}: {method.help}{uses}")
            lines.append("")
        labels = {name: _in_words(name) for name in described()}
        labels |= {key: field["label"] for key, field in self.fields.items()}
        lines = [re.sub(r"`(.*?)`", lambda m: labels.get(m[1], m[1]), line) for line in lines]
        # GRC joins lines that end in a backslash, and wraps them to fit its dialog.
        wrapped = (textwrap.wrap(line, 94, break_on_hyphens=False) for line in lines)
        return "\n".join(" \\\n".join(parts) for parts in wrapped).strip()


def _in_words(name: str) -> str:
    return " ".join(_WORDS.get(word, word.title()) for word in name.split("_")).strip()


def _port(port: dict[str, Any]) -> dict[str, Any]:
    name, domain = ("id", "message") if "id" in port else ("label", "stream")
    return {name: port[name], "domain": domain, **port}


class _Row(list[str]):
    """A list that is written on one line."""


class _Dumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> Any:
        if isinstance(data, _Row):
            return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)
        if isinstance(data, str) and "\n" in data:
            return self.represent_scalar("tag:yaml.org,2002:str", data, style="|")
        return super().represent_data(data)


def _as_yaml(content: dict[str, Any]) -> str:
    """With an empty line around each key that takes several lines."""
    options: Any = {"sort_keys": False, "allow_unicode": True, "width": 1000}
    parts = [yaml.dump({k: v}, Dumper=_Dumper, **options) for k, v in content.items() if v]
    return "".join(parts[:4]) + "\n" + "\n".join(parts[4:])
