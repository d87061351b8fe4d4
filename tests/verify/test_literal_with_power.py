"""The comparison with the literal simulator, with enough runs to tell a rate that is wrong by 3%."""

from dataclasses import replace

import netspread as ns
from agreement import LEVEL
from test_exactness_literal import comparison, every_case


@every_case
def test_only_the_right_rates_agree_with_the_literal_simulator(case):
    model, p_value = comparison(case, runs=6000)
    assert p_value(model) > LEVEL
    for rate in ["transmission"] if isinstance(model, ns.SI) else ["transmission", "recovery"]:
        p = p_value(replace(model, **{rate: 1.03 * getattr(model, rate)}))
        print(f"{rate} 3% too high: p = {p:.0e}")
        assert p < LEVEL
