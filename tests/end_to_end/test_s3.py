"""Every input and the results on s3a://, against moto's server on loopback."""

import subprocess
import sys

import pytest

from ocsd_spark.session.jars import cached_jar
from ocsd_spark.simulate import simulate_city
from tests.end_to_end.commands import BIN, ENVIRONMENT, ROOT, assert_same_results, free_port, run, wait_until

pytestmark = pytest.mark.s3

KEY, SECRET = "AKIAMADEUPFORTHETEST", "made-up-secret-for-the-test"
JARS = (
    "org.apache.hadoop:hadoop-aws:3.4.2",
    "software.amazon.awssdk:bundle:2.29.52",
    "software.amazon.s3.analyticsaccelerator:analyticsaccelerator-s3:1.2.1",
)


@pytest.fixture
def bucket(tmp_path):
    import boto3

    port, log = free_port(), tmp_path / "moto.log"
    with log.open("w") as stream:
        server = subprocess.Popen(
            [BIN / "moto_server", "-H", "127.0.0.1", "-p", str(port)], stdout=stream, stderr=stream
        )
    try:
        wait_until(lambda: "Running on" in log.read_text(), "moto is up")
        login = {"aws_access_key_id": KEY, "aws_secret_access_key": SECRET, "region_name": "us-east-1"}
        yield boto3.resource("s3", endpoint_url=f"http://127.0.0.1:{port}", **login).create_bucket(
            Bucket="fleet"
        )
    finally:
        server.kill()
        server.wait()


def test_a_bucket_gives_the_results_of_a_local_folder_and_keeps_no_credential(bucket, tmp_path):
    city = simulate_city(tmp_path / "in", vehicles=8, days=2).config
    for path in filter(lambda path: path.is_file(), city.parent.rglob("*")):
        bucket.upload_file(str(path), path.relative_to(tmp_path).as_posix())
    settings = {
        "endpoint": bucket.meta.client.meta.endpoint_url,
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        # The default chain would ask the cloud's metadata address.
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "access.key": KEY,
        "secret.key": SECRET,
    }
    submit = [
        BIN / "spark-submit",
        "--master",
        "local[2]",
        "--jars",
        ",".join(str(cached_jar(jar)) for jar in JARS),
    ]
    submit += [
        word for key, value in settings.items() for word in ("--conf", f"spark.hadoop.fs.s3a.{key}={value}")
    ]
    submit += [ROOT / "jobs/run.py", "s3a://fleet/in/city.toml", "--out", "s3a://fleet/out"]
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path), "AWS_EC2_METADATA_DISABLED": "true"}

    first = run(*submit, "--set", "plan.new_points=9", env=environment)
    second = run(*submit, env=environment)
    assert "Skipping extract" in second.stdout and "Skipping plan" not in second.stdout

    for saved in bucket.objects.filter(Prefix="out/"):
        if not saved.key.endswith("/"):
            (tmp_path / saved.key).parent.mkdir(parents=True, exist_ok=True)
            bucket.download_file(saved.key, str(tmp_path / saved.key))
    run(sys.executable, "-m", "ocsd_spark", "run", city, "--out", tmp_path / "local")
    assert_same_results(tmp_path / "out/demo", tmp_path / "local/demo")
    logs = list(tmp_path.glob("ocsd-*.log"))
    kept = [path.read_bytes() for path in [*logs, *(tmp_path / "out").rglob("*")] if path.is_file()]
    everything = b"".join(kept) + (first.stdout + first.stderr).encode()
    assert logs and KEY.encode() not in everything and SECRET.encode() not in everything
