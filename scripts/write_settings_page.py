"""Write docs/settings.md from the schema in mpacopf/inputs/settings/schema.py."""

from itertools import groupby
from pathlib import Path

from mpacopf.inputs.settings.keys import Key, all_keys
from mpacopf.inputs.settings.yaml_file import MAX_CHARACTERS, MAX_DEPTH, MAX_VALUES

INTRODUCTION = f"""\
# Settings

<!-- Written by scripts/write_reference.py from mpacopf/inputs/settings/schema.py. -->

Every choice that mpacopf offers is a setting, with a name such as `solver.tol`. You can keep
settings in a YAML file, such as this study.yaml:

```yaml
profile:
  file: new-england
ramp.percent_per_minute: 0.5   # a name may also be written with its dot
```

A flag wins over `--set`, which wins over the file. Whatever none of them gives has its default.

```sh
mpacopf solve case9 --config study.yaml --set solver.tol=1e-5 --periods 6
```

`--config` also takes the name of a shipped file. These are in the folder configs/.

| `--config` | what it is |
|---|---|
| `paper` | The paper's settings for the PEGASE cases |
| `paper-118` | Its settings for case118 |
| `example` | A commented file to copy |
| a path | Your own file, or a result's `config.yaml`, which with a new `--out` repeats that run |

- A path in a file is relative to that file. On the command line it is relative to the working
  directory.
- `null` turns a setting off, as in `--set shedding.price=null`.
- `1e-3` is a number. `yes`, `no`, `on` and `off` work for true and false.
- An unknown key, a repeated key and a YAML tag are errors.
- A file may have {MAX_CHARACTERS:,} characters, {MAX_DEPTH} levels, and {MAX_VALUES:,} values
  with its aliases expanded.

[Load profiles and other series](profiles.md) describes the files that the keys name.
"""
TABLE_HEAD = "| key | default | values | unit | meaning |\n|---|---|---|---|---|"


def row(name: str, key: Key) -> str:
    default = f"{key.default:g}" if isinstance(key.default, float) else str(key.default).lower()
    default = "null" if key.default is None else default
    unit = "" if key.unit == "path" else key.unit
    return f"| `{name}` | `{default}` | {key.allowed} | {unit} | {key.meaning} |"


def page() -> str:
    parts = [INTRODUCTION]
    for section, keys in groupby(all_keys().items(), key=lambda item: item[0].rpartition(".")[0]):
        rows = "\n".join(row(name, key) for name, key in keys)
        parts.append(f"## {section or 'Top level'}\n\n{TABLE_HEAD}\n{rows}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "settings.md").write_text(page())
