"""The market against CP-SAT on 160 targets and 400 sensors: python -m benchmarks.overload"""

import discsp
from tests.judges import assert_usable, most_trackable

print("range  links  seed  market  with left-overs  CP-SAT  its bound")
for reach, links in (2, 1), (2, 0.6), (3, 1), (3, 0.6):
    for seed, planted in enumerate([True, False]):
        options = {"range": reach, "link_probability": links, "planted": planted}
        field = discsp.generate("sensors", targets=160, seed=seed, **options)
        result = discsp.solve(field, "market", runtime="sim", max_cycles=600)
        assert_usable(field, result)
        tracked = len(result.assignment)
        # A planted field has a team for 133 targets, and 400 sensors allow no more.
        found, bound = (133, 133) if planted else most_trackable(field, 45)
        figures = f"{tracked - len(result.completed):6}  {tracked:15}  {found:6}  {bound:9}"
        print(f"{reach:5}  {links:5}  {seed:4}  {figures}", flush=True)
