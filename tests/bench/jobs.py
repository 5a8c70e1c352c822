"""Real jobs from start to finish: boot, build a program from a generated source, run it, exit."""
import random
import shutil
import statistics
import subprocess

from measure import DISKS, ROUNDS, heading, milliseconds, row, run

C_FUNCTIONS = 40
ASSEMBLY_ROUTINES = 250  # MASM has no room for the labels of many more
WORD = 0x10000

C_FUNCTION = """
unsigned f{number}(x) unsigned x;
{{
    int i;
    for (i = 0; i < {rounds}; i++)
        x = x & 1 ? (x >> 1) ^ {mask} : x + {addend};
    return x;
}}
"""

ASSEMBLY_ROUTINE = """
F{number}   PROC    NEAR
        MOV     CX,{rounds}
A{number}:  TEST    AL,1
        JZ      E{number}
        SHR     AX,1
        XOR     AX,{mask}
        JMP     SHORT N{number}
E{number}:  ADD     AX,{addend}
N{number}:  LOOP    A{number}
        RET
F{number}   ENDP
"""

ASSEMBLY_PROGRAM = """
STACK   SEGMENT STACK
        DW      128 DUP (?)
STACK   ENDS
CODE    SEGMENT
        ASSUME  CS:CODE
{routines}
DIGITS  PROC    NEAR
        XOR     DX,DX
        MOV     BX,10
        DIV     BX
        PUSH    DX
        OR      AX,AX
        JZ      LAST
        CALL    DIGITS
LAST:   POP     DX
        ADD     DL,'0'
        MOV     AH,2
        INT     21H
        RET
DIGITS  ENDP
MAIN    PROC    FAR
        PUSH    DS
        XOR     AX,AX
        PUSH    AX
{calls}
        CALL    DIGITS
        RET
MAIN    ENDP
CODE    ENDS
        END     MAIN
"""


def make_stages(count):
    """The constants of functions that each scramble a word, and what they make of 0 in turn."""
    chance = random.Random(1)
    stages, word = [], 0
    for number in range(count):
        rounds, mask, addend = (chance.randrange(1, limit) for limit in (9, WORD // 2, WORD // 2))
        stages.append({"number": number, "rounds": rounds, "mask": mask, "addend": addend})
        for _ in range(rounds):
            word = word >> 1 ^ mask if word & 1 else (word + addend) % WORD
    return stages, word


def c_source():
    stages, answer = make_stages(C_FUNCTIONS)
    functions = "".join(C_FUNCTION.format(**stage) for stage in stages)
    calls = "".join(f"    x = f{stage['number']}(x);\n" for stage in stages)
    main = f'main()\n{{\n    unsigned x = 0;\n{calls}    printf("%u\\n", x);\n}}\n'
    return f"#include <stdio.h>\n{functions}\n{main}", answer


def assembly_source():
    stages, answer = make_stages(ASSEMBLY_ROUTINES)
    routines = "".join(ASSEMBLY_ROUTINE.format(**stage) for stage in stages)
    calls = "\n".join(f"        CALL    F{stage['number']}" for stage in stages)
    return ASSEMBLY_PROGRAM.format(routines=routines, calls=calls), answer


def time_job(name, master, commands, answer, *arguments):
    """Each round starts from a new copy of `master`, which is the last drive."""
    disk = master.with_stem("job")
    options = [word for command in commands for word in ("-c", command)]

    def once():
        said = run("vintage-emu", "--timeout", 60, *options, *arguments, disk,
                   stdout=subprocess.PIPE).stdout
        assert said.split()[-1] == b"%d" % answer, said

    times = []
    for _ in range(min(ROUNDS, 11)):
        shutil.copyfile(master, disk)
        times.append(milliseconds(once))
    row(name, statistics.median(times), "ms")


def prepare(work, original, name, text):
    master = shutil.copyfile(original, work / original.name)
    (work / name).write_text(text + "\x1a", newline="\r\n")
    run("vintage-disk", "put", master, work / name)
    return master


def jobs(work):
    heading("Boot, build a program, run it, exit")
    compiler = DISKS.parent / "cases/disks/mos80-programs.imd"
    assembler = DISKS / "dos86/scp-msdos-1.25-msblank.imd"
    if not (compiler.exists() and assembler.exists()):
        print(f"  skipped: no corpus at {DISKS}")
        return
    text, answer = c_source()
    name = f"HI-TECH C, {len(text.splitlines())} lines"
    time_job(f"{name}, built-in M/OS-80", prepare(work, compiler, "JOB.C", text),
             ("C309 -O JOB.C", "JOB"), answer)
    text, answer = assembly_source()
    name = f"MASM, {len(text.splitlines())} lines"
    master = prepare(work, assembler, "JOB.ASM", text)
    commands = "MASM JOB;", "LINK JOB;", "JOB"
    time_job(f"{name}, MS-DOS 1.25", master, commands, answer)
    time_job(f"{name}, built-in 86-DOS", master, commands, answer, "--builtin")
