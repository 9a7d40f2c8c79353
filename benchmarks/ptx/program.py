"""Reading one kernel's PTX into the table that the machine executes."""

import re
from dataclasses import dataclass, field

import networkx as nx

# Every space is a range of one flat address space. PTX holds shared addresses in 32 bits, so their
# range is added when they are used.
SPACES = {"param": 1 << 60, "local": 2 << 60, "shared": 0, "const": 4 << 60}
_SPECIAL = ("%tid.x", "%ntid.x", "%ctaid.x", "%nctaid.x")
_DECLARATION = re.compile(
    r"\.(param|local|shared|const)\s+(?:\.align (\d+)\s+)?\.[bsuf](\d+)\s+"
    r"(?:\.ptr\s+(?:\.\w+\s+)*(?:\d+\s+)?)?([\w$]+)(?:\[(\d+)\])?"
)
_STATEMENT = re.compile(r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", re.DOTALL)
_WITHOUT_RESULT = ("st", "red", "prefetch", "bar", "barrier", "bra", "ret", "exit", "trap")


@dataclass
class Instruction:
    opcode: str
    guard: int = -1
    negated: bool = False
    results: list[int] = field(default_factory=list)
    operands: list[int] = field(default_factory=list)
    offset: int = 0
    label: str = ""

    @property
    def ends(self) -> bool:
        return self.opcode in ("ret", "exit", "trap")


class Program:
    def __init__(self, ptx: str) -> None:
        ptx = re.sub(r"(?m)//.*|^\s*\.(loc|file)\s.*", "", ptx)
        (entry,) = re.finditer(r"(?s)\.entry\s+[\w$]+\s*\((.*?)\)[^{]*\{(.*?)\n\}\n", ptx)
        self.registers: dict[str | int, int] = {name: k for k, name in enumerate(_SPECIAL)}
        self.sizes = dict.fromkeys(SPACES, 0)
        self.addresses: dict[str, int] = {}
        self.parameters = [self._declare(found) for found in _DECLARATION.finditer(entry[1])]
        for found in _DECLARATION.finditer(ptx):
            if found[1] != "param":
                self._declare(found)
        self.instructions: list[Instruction] = []
        self.labels: dict[str, int] = {}
        for statement in entry[2].split(";"):
            while opening := re.match(r"\s*(?:[{}]|([$\w]+):(?!:))", statement):
                self.labels[opening[1]] = len(self.instructions)
                statement = statement[opening.end() :]
            if statement.strip() and not statement.strip().startswith("."):
                self.instructions.append(self._read(statement.strip()))

    @property
    def barriers(self) -> list[int]:
        return [k for k, own in enumerate(self.instructions) if own.opcode.startswith("bar")]

    def table(self) -> str:
        """The sizes, each constant with its register, and a line for each instruction."""
        constants = {k: value for value, k in self.registers.items() if isinstance(value, int)}
        counts = [len(self.registers), len(constants), len(self.instructions)]
        rows: list[list[object]] = [[self.sizes["local"], self.sizes["shared"], *counts]]
        rows += [list(pair) for pair in constants.items()]
        for own, reunion in zip(self.instructions, self._reunions(), strict=True):
            flow = [own.guard, int(own.negated), self.labels[own.label] if own.label else -1]
            lists = [len(own.results), *own.results, len(own.operands), *own.operands]
            rows.append([own.opcode, *flow, reunion, own.offset, *lists])
        return "\n".join(" ".join(map(str, row)) for row in rows)

    def _reunions(self) -> list[int]:
        """Where lanes that part at each instruction meet again: its immediate post-dominator."""
        end, backwards = len(self.instructions), nx.DiGraph()
        for index, own in enumerate(self.instructions):
            if own.ends or own.label:
                backwards.add_edge(self.labels[own.label] if own.label else end, index)
            if own.guard >= 0 or not (own.ends or own.label):
                backwards.add_edge(index + 1, index)
        dominators = nx.immediate_dominators(backwards, end)
        return [dominators.get(index, end) for index in range(end)]

    def _declare(self, found: re.Match[str]) -> tuple[int, int]:
        space, alignment, bits, name, count = found.groups()
        step, size = int(alignment or int(bits) // 8), int(bits) // 8 * int(count or 1)
        offset = -(-self.sizes[space] // step) * step
        self.addresses[name], self.sizes[space] = SPACES[space] + offset, offset + size
        return offset, size

    def _read(self, statement: str) -> Instruction:
        found = _STATEMENT.fullmatch(statement)
        assert found
        negated, guard, opcode, rest = found.groups()
        own = Instruction(opcode, self._register(guard) if guard else -1, bool(negated))
        if opcode.startswith("call"):
            raise ValueError(f"the kernel calls a function, which keeps structs in memory: {rest}")
        if opcode.startswith("bra"):
            own.label = rest
            return own
        groups = []
        for group in re.findall(r"\{[^}]*\}|\[[^\]]*\]|[^,\s]+", rest):
            if group.startswith("["):
                group, _, offset = group[1:-1].partition("+")
                own.offset = int(offset or 0)
            groups.append([self._register(word) for word in re.findall(r"[^{},|\s]+", group)])
        if opcode.split(".")[0] not in _WITHOUT_RESULT:
            own.results = groups.pop(0)
        own.operands = [register for group in groups for register in group]
        return own

    def _register(self, word: str) -> int:
        """A constant gets a register too."""
        key: str | int = self.addresses.get(word, word)
        if re.fullmatch(r"0[fFdD][0-9A-Fa-f]+", word):
            key = int(word[2:], 16)
        elif re.fullmatch(r"-?(0x[0-9A-Fa-f]+|\d+)U?", word):
            key = int(word.rstrip("U"), 0) % 2**64
        elif key not in self.registers and not re.fullmatch(r"\d+|%?[A-Za-z_]\w*", str(key)):
            raise ValueError(f"the machine does not know the operand {word}")
        return self.registers.setdefault(key, len(self.registers))
