import time

from phess.present.terminal import console


def test_a_silent_phase_reports_until_the_work_ends(monkeypatch, capsys):
    monkeypatch.setattr(console, "QUIET_SECONDS", 0.02)
    screen, shown = console.Console(), ""
    with screen.keeping_alive():
        screen.announce("Proving a lower bound")
        screen.count_solves, deadline = lambda: 1200, time.monotonic() + 30
        while "solves" not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().out
    assert (
        "s so far, 1,200 solves on the first rank\n" in shown.split("  Proving a lower bound:")[-1]
    )
    capsys.readouterr()
    time.sleep(0.05)
    assert capsys.readouterr().out == ""
