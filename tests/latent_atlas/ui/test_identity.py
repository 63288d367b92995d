import pytest

from latent_atlas.ui.identity import came_directly
from latent_atlas.ui.sign_in import is_allowed

DIRECT = {"Host": "127.0.0.1:8501", "Origin": "http://127.0.0.1:8501"}


@pytest.mark.parametrize(
    ("headers", "direct"),
    [
        (DIRECT, True),
        ({"host": "localhost:8501", "origin": "http://localhost:8501"}, True),
        ({"host": "[::1]:8501", "origin": "http://[::1]:8501"}, True),
        (DIRECT | {"X-Forwarded-For": "192.0.2.1"}, False),
        (DIRECT | {"Via": "1.1 proxy"}, False),
        (DIRECT | {"Origin": "https://atlas.example.org"}, False),
        (DIRECT | {"Origin": "http://127.0.0.1:8080"}, False),
        (DIRECT | {"Origin": "null"}, False),
        (DIRECT | {"Host": "127.0.0.1.example.org:8501"}, False),
        (DIRECT | {"Host": "localhost:port"}, False),
    ],
)
def test_any_sign_of_a_proxy_makes_a_viewer_one_of_many(headers, direct):
    assert came_directly(headers, 8501) == direct


@pytest.mark.parametrize(
    ("address", "allowed"),
    [
        ("One@Example.org", True),
        ("anyone@team.example", True),
        ("two@example.org", False),
        ("anyone@other-team.example", False),
        ("anyone@team.example.org", False),
        ("a@b@team.example", False),
        ("@team.example", False),
        ("", False),
    ],
)
def test_the_list_takes_whole_addresses_and_whole_domains(address, allowed):
    assert is_allowed(address, ["one@example.org", "@team.example"]) == allowed
