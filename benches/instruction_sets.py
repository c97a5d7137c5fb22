#!/usr/bin/env python3
"""Reads the kernels' assembly for each instruction set, on any x86-64 machine. Nothing here is a time.

  tiles    the innermost loops of the product's tile, and their cycles in llvm-mca's models of some processors.
           It fails if one touches the stack, or if a model of Arm gives it less than 90% of the peak.
  loops    the loop with the most multiply-adds in every other kernel
  counts   the instructions that a whole factorization runs under qemu

It needs llvm-mca and llvm-cxxfilt 19 or later, and for Arm or counts the tools that `.ci/neon` installs.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT: Path = Path(__file__).resolve().parent.parent
BUILD: Path = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
ARM: str = "aarch64-unknown-linux-gnu"
X86: str = "x86_64-unknown-linux-gnu"


@dataclass(frozen=True)
class InstructionSet:
    target: str
    token: str  # The type that stands for it in the names of functions.
    vector_bytes: int
    tiles: str  # The names of the kernels that compute whole tiles.
    models: dict[str, int]  # Processors, and the multiply-adds that each can start in a cycle.
    emulator: list[str]


SETS: dict[str, InstructionSet] = {
    "neon": InstructionSet(
        ARM,
        "::Neon",
        16,
        r"StackOf<f\d\d, 4, 6>",
        {"neoverse-n1": 2, "neoverse-v1": 4, "neoverse-v2": 4},
        ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-cpu", "neoverse-n1"],
    ),
    "avx2": InstructionSet(
        X86,
        "::V3",
        32,
        r"StackOf<f\d\d, 2, 6>",
        {"skylake": 2, "znver3": 2},
        ["qemu-x86_64", "-cpu", "max"],
    ),
    "avx512": InstructionSet(
        X86, "::V4", 64, r"StackOf<f\d\d, 4, 6>", {"icelake-server": 1, "znver4": 1}, []
    ),
}


@dataclass(frozen=True)
class Loop:
    """A run of instructions that ends in a branch to its own start, and has no other label."""

    function: str
    instructions: list[str]

    def count(self, pattern: str) -> int:
        return sum(bool(re.search(pattern, instruction)) for instruction in self.instructions)

    @property
    def multiply_adds(self) -> int:
        return self.count(r"^(fml[as]\s+v|vfn?m(add|sub)\w*p[sd]\s)")

    @property
    def stack_accesses(self) -> int:
        return self.count(r"\[(sp|x29)\b|\(%rsp[,)]")

    def cycles(self, target: str, processor: str) -> float:
        turns: int = 200
        command: list[str] = [llvm("mca"), f"-mtriple={target}", f"-mcpu={processor}", f"-iterations={turns}"]
        report: str = output(command, "\n".join(self.instructions))
        return int(re.findall(r"Total Cycles:\s+(\d+)", report)[0]) / turns


def llvm(tool: str) -> str:
    return shutil.which(f"llvm-{tool}-19") or f"llvm-{tool}"


def output(command: list[str], text: str = "") -> str:
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True, cwd=ROOT).stdout


def assembly(target: str) -> str:
    """That of the kernels' crate, with the types in the names of its functions."""
    file: Path = BUILD / f"kernels-{target}.s"
    options: list[str] = [
        "--emit",
        f"asm={file}",
        "-C",
        "codegen-units=1",
        "-C",
        "symbol-mangling-version=v0",
    ]
    output(
        ["cargo", "rustc", "--quiet", "--release", "-p", "rqrcp-kernels", "--target", target, "--", *options]
    )
    return file.read_text()


def loops(instruction_set: InstructionSet) -> Iterator[Loop]:
    """Every innermost loop that has a multiply-add."""
    bodies: list[str] = re.split(r"^(_R\w+):\n", assembly(instruction_set.target), flags=re.MULTILINE)
    names: list[str] = output([llvm("cxxfilt")], "\n".join(bodies[1::2])).splitlines()
    for name, body in zip(names, bodies[2::2], strict=True):
        blocks: list[str] = re.split(r"^(\.LBB\w+):.*\n", body, flags=re.MULTILINE)
        for label, block in zip(blocks[1::2], blocks[2::2], strict=True):
            lines: list[str] = [line.strip() for line in block.splitlines() if re.match(r"\t[a-z]", line)]
            ends: list[int] = [place for place, line in enumerate(lines) if line.endswith(label)]
            loop: Loop = Loop(re.sub(r"\w+::", "", name), lines[: ends[0] + 1] if ends else [])
            if instruction_set.token in name and loop.multiply_adds > 0:
                yield loop


def show_tiles(name: str, instruction_set: InstructionSet) -> bool:
    """Prints the longest loop of each whole tile, and says whether all its loops are as they should be."""
    tiles: dict[str, list[Loop]] = {}
    for loop in loops(instruction_set):
        for tile in re.findall(instruction_set.tiles, loop.function)[:1]:
            tiles.setdefault(tile, []).append(loop)
    is_good: bool = all(any(real in tile for tile in tiles) for real in ("f32", "f64"))
    for tile, found in sorted(tiles.items()):
        loop = max(found, key=lambda loop: (loop.multiply_adds, len(loop.instructions)))
        shares: dict[str, float] = {
            processor: loop.multiply_adds / peak / loop.cycles(instruction_set.target, processor)
            for processor, peak in instruction_set.models.items()
        }
        spills: int = sum(loop.stack_accesses for loop in found)
        modelled: str = ", ".join(f"{processor} {share:.0%}" for processor, share in shares.items())
        print(
            f"| {name} | {tile} | {loop.multiply_adds} | {len(loop.instructions)} | {spills} | {modelled} |"
        )
        is_good &= spills == 0 and (instruction_set.target != ARM or min(shares.values()) >= 0.9)
    return is_good


def show_loops(name: str, instruction_set: InstructionSet) -> bool:
    longest: dict[str, Loop] = {}
    for loop in sorted(loops(instruction_set), key=lambda loop: loop.multiply_adds):
        longest[re.sub(r".*(vectorize::<|ForPulp<)|>+$", "", loop.function)] = loop
    for kernel, loop in sorted(longest.items()):
        print(
            f"| {name} | {kernel} | {loop.multiply_adds} | {len(loop.instructions)} | {loop.stack_accesses} |"
        )
    return bool(longest)


def show_counts(name: str, instruction_set: InstructionSet) -> bool:
    if not instruction_set.emulator:
        print(f"| {name} | qemu does not have it |")
        return True
    target: str = instruction_set.target
    output(["cargo", "build", "--quiet", "--release", "--example", "one_factorization", "--target", target])
    counts: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        plugin: str = f"{folder}/count.so"
        output(["cc", "-O2", "-shared", "-fPIC", "-o", plugin, "benches/count_instructions.c"])
        for dtype, real_bytes in (("f32", 4), ("f64", 8), ("c32", 4), ("c64", 8)):
            program: list[str] = [str(BUILD / target / "release/examples/one_factorization"), "1000", dtype]
            flops, instructions = map(
                float, output([*instruction_set.emulator, "-plugin", plugin, *program]).split()
            )
            counts.append(f"{instructions / (flops / 2 / (instruction_set.vector_bytes / real_bytes)):.2f}")
    print(f"| {name} | {' | '.join(counts)} |")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=["tiles", "loops", "counts"])
    parser.add_argument("--only", choices=SETS, action="append", help="an instruction set; may be repeated")
    args: argparse.Namespace = parser.parse_args()
    show, headings = {
        "tiles": (
            show_tiles,
            "tile | multiply-adds | instructions | stack accesses | modelled share of the peak",
        ),
        "loops": (show_loops, "kernel | multiply-adds | instructions | stack accesses"),
        "counts": (show_counts, "instructions for each vector multiply-add: f32 | f64 | c32 | c64"),
    }[args.table]
    print(f"| set | {headings} |\n{'|---' * (headings.count('|') + 2)}|")
    os.environ.setdefault("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", "aarch64-linux-gnu-gcc")
    try:
        return int(not all([show(name, SETS[name]) for name in args.only or SETS]))
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        print(f"a tool is missing or has failed: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
