"""The guard, on a small header with one edit at a time."""

import unittest

from check import declared, faults

HEADER = """
#define POLYCUT_VERSION "0.1.0"
#define POLYCUT_OK 0
typedef int32_t polycut_code;
typedef int32_t (*polycut_callback)(void *user, double t);
/** Reads; never writes. */
polycut_code polycut_get(const struct polycut_rows *rows,
                         int32_t index);
"""


def faults_after(old: str, new: str, symbols: tuple[str, ...] = ("polycut_get",)) -> list[str]:
    assert old in HEADER
    return faults(declared(HEADER), declared(HEADER.replace(old, new)), set(symbols))


class Guard(unittest.TestCase):
    def test_a_break_fails(self) -> None:
        for old, new in [
            ("OK 0", "OK 1"),
            ("#define POLYCUT_OK 0", ""),
            ("int32_t polycut_code", "int64_t polycut_code"),
            ("double t", "float t"),
            ("int32_t index", "int64_t index"),
            ("int32_t index", "int32_t index, int32_t more"),
            ("const struct", "struct"),
            ("polycut_code polycut_get", "void polycut_get"),
        ]:
            with self.subTest(old=old, new=new):
                self.assertEqual(len(faults_after(old, new)), 1)

    def test_the_symbols_are_the_functions(self) -> None:
        self.assertEqual(faults_after("", "", ()), ["declared, but not exported: polycut_get"])
        leaking = ("polycut_get", "Highs_run")
        self.assertEqual(faults_after("", "", leaking), ["exported, but not declared: Highs_run"])

    def test_growth_and_wording_pass(self) -> None:
        for old, new in [("index", "row"), ("Reads", "Gets"), ("0.1.0", "0.2.0")]:
            self.assertEqual(faults_after(old, new), [])
        grown = "index);\n#define POLYCUT_NEW 9\npolycut_code polycut_new(void);"
        self.assertEqual(faults_after("index);", grown, ("polycut_get", "polycut_new")), [])


if __name__ == "__main__":
    unittest.main()
