"""No password is saved or shown, wherever in a URI it stands and whatever it holds."""

import json
from urllib.parse import quote_plus

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import make_url

import pipeline
from pipeline.store.passwords import message_without_passwords, with_escaped_password, without_password
from tests.pipeline.cluster.harness import SHORT_RUN

RUN = ["run", *SHORT_RUN, "budget.evaluations=100", "executor=local"]
PASSWORDS = [
    "open/sesame", "open@sesame", "open sesame", "open:sesame", "open?sesame", "open#sesame", "open&sesame",
    "open'sesame", 'open"sesame', "open\\sesame", "open%40sesame", "open%sesame", "open;sesame", "12/sesame",
    "open@a/b?c=sesame", "żółć-sesame", "open://sesame", "sesame=", "open,sesame", "[open]sesame",
]  # fmt: skip
PLACES = [
    "postgresql://ada:{}@db:5432/runs",
    "postgresql://ada@corp:{}@db/runs?sslmode=require",
    "postgresql://:{}@/runs?host=/var/run/a@b",
    "https://ada:{}@mlflow.example/team",
    "postgresql://ada@db:5432/runs?password={}",
    "postgresql://db/runs?user=ada@corp&PassWord={}&sslmode=require",
    "mysql://ada:{0}@db/runs?passwd={0}&sslpassword={0}",
    "https://mlflow.example:5000/?access_token={}",
    "mssql+pyodbc:///?odbc_connect=Server=db;UID=ada;PWD={};Encrypt=yes",
    "mssql+pyodbc:///?odbc_connect=Server=db;Password = {}&autocommit=true",
]


@pytest.mark.parametrize("place", PLACES)
def test_the_password_is_hidden_and_nothing_else(place):
    assert {without_password(place.format(password)) for password in PASSWORDS} == {place.format("***")}
    assert without_password(place.format("***")) == place.format("***")


@pytest.mark.parametrize("password", ["{open;Encrypt=sesame}", "{open}};sesame=}", "open&sesame=1", "open sesame"])
def test_the_password_of_an_encoded_connection_string_is_hidden(password):
    start, end = "mssql+pyodbc:///?odbc_connect=" + quote_plus("Driver={ODBC 18};PWD="), quote_plus(";UID=ada;")
    assert without_password(start + quote_plus(password) + end) == f"{start}***{end}"


@pytest.mark.parametrize(
    "uri",
    [
        "sqlite:///C:/Users/ada@corp/mlflow.db", "sqlite:////srv/a:b@c/mlflow.db", "http://127.0.0.1:5000/ada@corp.com",
        "https://mlflow.example:5000/team@lab", "http://[::1]:5000/a@b", "postgresql://ada@db:5432/runs?passfile=a@b",
        "postgresql://db:5432/runs?user=ada@corp", "postgresql://ada:@db/runs", "databricks://scope:prefix",
    ],
)  # fmt: skip
def test_a_uri_with_no_password_stays_as_it_is(uri):
    assert without_password(uri) == with_escaped_password(uri) == uri


@given(st.text(st.sampled_from("ab1@/:?#& '\"\\;ż"), min_size=1, max_size=12))
def test_sqlalchemy_reads_an_escaped_password_whole(password):
    url = make_url(with_escaped_password(f"postgresql://ada:{password}@db:5432/runs?sslpassword={password}"))
    assert (url.password, url.host, url.port, dict(url.query)) == (password, "db", 5432, {"sslpassword": password})


def test_a_uri_that_sqlalchemy_can_read_keeps_its_meaning():
    uri = "postgresql://ada:sesame@db/runs?anything=a@b"
    assert with_escaped_password(uri) == uri


def test_a_message_loses_each_spelling_and_stays_readable():
    message = "No host 'sesame@db' in postgresql://db?password=open%40sesame, nor in ftp://bo:other@host. It opened."
    hidden = "No host '***@db' in postgresql://db?password=*** nor in ftp://bo:***@host. It opened."
    assert message_without_passwords(message, ["postgresql://ada:open@sesame@db"]) == hidden


def assert_no_password(folder, *replies):
    assert not any("sesame" in reply.out + reply.err for reply in replies), replies
    for path in folder.rglob("*"):
        assert "sesame" not in path.name and not (path.is_file() and b"sesame" in path.read_bytes()), path


@pytest.mark.parametrize("uri", ["postgresql://ada:open's \"se/@sesame@db/runs", "postgresql://db?password=a\\ sesame"])
@pytest.mark.parametrize(
    "words",
    [
        ["run", "--show-config", "tracking.uri={}"], ["run", "tracking.url={}"], ["run", "tracking.uri='{}"],
        ["run", "--tracking.uri={}"], ["run", "{}"], ["{}"], ["ui", "{}"], ["resume", "{}"], ["report", "out", "{}"],
        ["run", "seed={}"], ["slurm", "--sbatch=--export=ALL,MLFLOW_TRACKING_URI={}"],
    ],
    ids=" ".join,
)  # fmt: skip
def test_the_terminal_shows_none_after_a_mistake_either(antpipe, capsys, words, uri):
    try:
        shown = antpipe(*(word.format(uri) for word in words))[1:]
    except SystemExit:
        shown = capsys.readouterr()
    assert "***" in "".join(shown)
    assert "sesame" not in "".join(shown)


def test_a_uri_without_its_scheme_is_refused_without_its_password(antpipe, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "ada:sesame@db:5000")
    assert "tracking.uri=ada:***@db:5000: " in antpipe("run").err


@pytest.mark.slow
def test_a_folder_holds_none_even_if_it_is_named_after_the_settings(antpipe, tmp_path):
    settings = ["tracking.uri=postgresql://ada:open's @sesame@db/runs", "tracking.enabled=false"]
    names = ["hydra.run.dir=out/${hydra.job.override_dirname}", "hydra.job.name=${hydra.job.override_dirname}"]
    reply = antpipe(*RUN, *settings, *names)
    assert reply.code == 0
    results = pipeline.sweep([*RUN[1:], *settings], "from_python")
    assert (
        "'tracking.uri=postgresql://ada:***@db/runs', "
        in json.loads((results.path / "plan.json").read_text())["command"]
    )
    assert_no_password(tmp_path, reply)


@pytest.mark.slow
def test_one_that_an_earlier_release_saved_is_taken_out(antpipe, tmp_path):
    antpipe(*RUN, "tracking=none", "out=out")
    path, uri = tmp_path / "out/plan.json", "postgresql://ada@db/runs?password=sesame"
    plan = json.loads(path.read_text())
    plan["command"], plan["tracking"]["uri"] = f"antpipe run 'tracking.uri={uri}' out=out", uri
    path.write_text(json.dumps(plan))
    antpipe("report", "out")
    assert "sesame" not in (tmp_path / "out/report.html").read_text("utf-8")
    reply = antpipe("resume", "out")
    assert "plan.json held a password" in reply.out
    assert_no_password(tmp_path, reply)
