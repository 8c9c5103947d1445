import re

import pytest
from tests.support.desk import EMAIL, SLACK, Desk, may

from heliowatch.util.errors import HeliowatchError

WINDOW = {"start": may(1), "end": may(2)}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"alerts": [{"channel": "email"}]}, "needs `to`"),
        ({"alerts": [SLACK | {"to": "a@example.org"}]}, "takes no `to`"),
        ({"alerts": [EMAIL | {"to": "a@example.org\nBcc: b@example.org"}]}, "one plain email"),
        ({"alerts": [EMAIL | {"to": "a@example.org, b@example.org"}]}, "one plain email"),
        ({"alerts": [EMAIL | {"to": "a..b@example.org"}]}, "one plain email"),
        ({"alerts": [SLACK | {"plants": ["north-feild"]}]}, "Did you mean 'north-field'?"),
        ({"maintenance": [WINDOW | {"plant": "north-field", "inverters": "in7"}]}, "'inv07'?"),
        ({"maintenance": [WINDOW | {"inverters": "inv07"}]}, "needs the `plant`"),
        ({"maintenance": [WINDOW | {"start": may(3)}]}, "before it starts"),
        ({"airflow_url": "javascript:alert(1)"}, "not an address"),
        ({"plants": ["two\nlines"]}, "line break"),
    ],
)
def test_a_route_that_would_go_astray_is_refused(tmp_path, keys, complaint):
    with pytest.raises(HeliowatchError, match=re.escape(complaint)):
        Desk(tmp_path, **keys)
