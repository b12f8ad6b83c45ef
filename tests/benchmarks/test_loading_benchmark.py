from benchmarks import loading


def test_each_family_is_loaded_at_both_sizes(capsys):
    assert loading.main(["--sizes", "8", "16", "--runs", "1"]) == 0
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert "p = 16" in header and [row.split()[1] for row in rows] == ["beams", "readings", "typed"]
