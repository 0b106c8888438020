"""Make a Case of a RAW file: convert, pass over or refuse each section."""

from collections import Counter
from pathlib import Path

from mpacopf.inputs.files import decode
from mpacopf.inputs.network.assembly import Assembly
from mpacopf.inputs.network.case_file import check_size
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.values import Refusal
from mpacopf.inputs.network.psse import branches, buses
from mpacopf.inputs.network.psse.dc_lines import add_dc_line
from mpacopf.inputs.network.psse.records import RawFile, Record

FORMAT = "PSS/E RAW"
_ONE_LINE = {
    "bus": buses.add_bus,
    "load": buses.add_load,
    "fixed shunt": buses.add_fixed_shunt,
    "generator": buses.add_machine,
    "branch": branches.add_line,
    "system switching device": branches.add_line,
}
# Section -> what it holds, and the field that takes one out of service.
_NOT_MODELLED = {
    "vsc dc line": ("VSC DC line", "MDC"),
    "multi-terminal dc": ("multi-terminal DC line", "MDC"),
    "facts device": ("FACTS device", "MODE"),
    "induction machine": ("induction machine", "STAT"),
}
_MOST_NAMED = 10


def parse_raw(content: bytes, path: Path) -> Case:
    text = decode(content, path)
    check_size(text, path, row_marks=("\n",))
    return _Reader(RawFile(text)).read().case(path, FORMAT)


class _Reader:
    def __init__(self, file: RawFile) -> None:
        self._file, heading = file, file.heading
        if heading["IC"]:
            raise heading.error("IC is not 0, so this file holds changes to a case, not a case")
        if not 1e-9 < heading["SBASE"] < 1e9:
            raise heading.error("SBASE must be from 1e-9 to 1e9")
        self._case = Assembly(heading["SBASE"])
        if heading["XFRRAT"] > 0 or heading["NXFRAT"] > 0:
            self._case.note("ratings that the file gives as currents in MVA are enforced as MVA")
        self._transformers: list[branches.Transformer] = []
        self._corrections: branches.Corrections = {}
        self._switched_shunts: list[Record] = []
        self._refused: list[tuple[int, str]] = []

    def read(self) -> Assembly:
        for record in self._file.records():
            self._take(record)
            if record.kind == "gne device":  # where its record ends depends on its model
                break
        if self._refused:
            raise self._refusal()
        self._add_transformers()
        buses.add_switched_shunts(self._case, self._switched_shunts)
        for name, count in Counter(self._case.gen.names).items():
            if count > 1:
                self._case.note("machines that share a bus and an id are all kept", name)
        return self._case

    def _take(self, record: Record) -> None:
        case, file = self._case, self._file
        match record.kind:
            case kind if kind in _ONE_LINE:
                _ONE_LINE[kind](case, record)
            case kind if kind in _NOT_MODELLED:
                self._refuse_if_in_service(record)
            case "transformer":
                self._transformers.append(branches.Transformer(case, record, file))
            case "two-terminal dc":
                add_dc_line(case, record, file)
            case "impedance correction":
                self._corrections[record.whole("I")] = branches.read_correction(record, file)
            case "switched shunt":
                self._switched_shunts.append(record)
            case "area" if record["PDES"]:
                case.note("scheduled interchange is not enforced", f"area {record.whole('I')}")
            case "gne device":
                self._refused.append((record.line, f"GNE device {record.text('NAME')} (remove it)"))
            case "substation":
                case.note("substation data are not used: each bus is one node")

    def _refuse_if_in_service(self, record: Record) -> None:
        what, status = _NOT_MODELLED[record.kind]
        if record[status]:
            is_machine = record.kind == "induction machine"
            name = f"at bus {record.whole('I')}" if is_machine else record.text("NAME")
            self._refused.append((record.line, f"{what} {name} (set {status} to 0)"))
        further_lines = 2 if record.kind == "vsc dc line" else 0
        if record.kind == "multi-terminal dc":
            further_lines = sum(map(record.whole, ("NCONV", "NDCBS", "NDCLN")))
        for _ in range(further_lines):
            self._file.more(record.kind)

    def _refusal(self) -> Refusal:
        listed = [f"line {line}: {what}" for line, what in self._refused[:_MOST_NAMED]]
        if len(self._refused) > _MOST_NAMED:
            listed.append(f"and {len(self._refused) - _MOST_NAMED} more")
        heading = "the case has equipment that mpacopf does not model. To solve without it:"
        return Refusal("\n  ".join([heading, *listed]))

    def _add_transformers(self) -> None:
        """In the order, and with the star points' numbers, that MATPOWER's psse2mpc gives."""
        star = 10 ** len(str(max(self._case.bus_rows, default=0)))
        for transformer in sorted(self._transformers, key=lambda each: len(each.windings)):
            if len(transformer.windings) == 2:
                transformer.add_two_windings(self._corrections)
            else:
                star += 1
                transformer.add_three_windings(star, self._corrections)
