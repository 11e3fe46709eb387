"""The workbench answers only its own pages, and a typed model reads no file."""

import http.client

import pytest
from helpers import TREATMENT, write

import lafiya

pytestmark = pytest.mark.xdist_group("workbench")


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.example"}, 403),
        ("/", {"Origin": "http://elsewhere.example"}, 403),
        ("/", {"Origin": "null"}, 403),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 403),
        (
            "/websocket/",
            {"Origin": "http://elsewhere.example", "Upgrade": "websocket", "Connection": "Upgrade"}
            | {"Sec-WebSocket-Key": "A" * 22 + "==", "Sec-WebSocket-Version": "13"},
            403,
        ),
    ],
)
def test_other_sites_pages_are_refused(server, path, headers, status):
    connection = http.client.HTTPConnection(server.address.split("/")[2])
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status


@pytest.mark.parametrize("file", ["d.csv", "catalog:../../../pyproject.toml"])
def test_a_typed_model_reads_no_data_but_the_catalogues(file):
    write("d.csv", "time,I\n1,5\n")
    with pytest.raises(lafiya.InputError, match="cannot read other files"):
        lafiya.parse(TREATMENT + f'[data]\nfiles = ["{file}"]\n')
