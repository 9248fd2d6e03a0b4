import sys
import tempfile

from controllers.external import child

CHATTY = """
import os, stat, sys
for line in sys.stdin:
    os.write(2, b"x" * 300_000 + line.encode())
    print(stat.S_ISREG(os.fstat(2).st_mode), flush=True)
"""


def test_standard_error_that_nobody_takes_fills_no_file_and_keeps_only_its_end(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(child, "LONGEST_LINE", 1000)
    program = child.Child([sys.executable, "-ISc", CHATTY], None)
    try:
        for number in range(10):
            program.send(b"%d\n" % number)
            assert program.receive(300) == b"False\n"
            program.read_errors()
            assert program.last_errors.endswith(b"x%d\n" % number)
        assert not [*tmp_path.iterdir()]
    finally:
        program.close()
    left_out = b"\n[cosim left out 2,999,020 bytes]\n"  # 10 times 300,002, less 1,000
    assert program.take_errors() == left_out + b"x" * 998 + b"9\n"
    assert program.take_errors() == b""
