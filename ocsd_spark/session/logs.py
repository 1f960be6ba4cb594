"""Send Spark's own log to a file, so that the terminal shows only progress and the result."""

import tempfile
from pathlib import Path
from typing import IO, Any

_LOG4J = """\
rootLogger.level = warn
rootLogger.appenderRef.file.ref = file
appender.file.type = File
appender.file.name = file
appender.file.fileName = ${sys:ocsd.log}
appender.file.layout.type = PatternLayout
appender.file.layout.pattern = %d{yy/MM/dd HH:mm:ss} %p %c{1}: %m%n%ex
"""

_path: Path | None = None


def send_to(path: Path) -> None:
    """Takes effect for a JVM that starts after it. The file is created only then."""
    global _path
    _path = path


def is_set() -> bool:
    return _path is not None


def open_log() -> IO[bytes]:
    assert _path is not None
    _path.parent.mkdir(parents=True, exist_ok=True)
    return _path.open("ab")


def redirect_submitted(view: Any) -> None:
    """Under `spark-submit` the JVM is running already. Its logging is changed unless the user set it up."""
    loader, system = view.java.lang.Thread.currentThread().getContextClassLoader(), view.java.lang.System
    is_users = any(
        loader.getResource(f"log4j2.{kind}") for kind in ("properties", "xml", "json", "yaml")
    ) or any(system.getProperty(key) for key in ("log4j2.configurationFile", "log4j.configurationFile"))
    if _path is None or is_users or system.getProperty("spark.submit.deployMode") == "cluster":
        return
    system.setProperty("ocsd.log", str(_path.absolute()))
    # Spark installs its own settings with its first message, so that has to come first.
    view.org.apache.spark.deploy.SparkHadoopUtil.get().log()
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "log4j2.properties")
        settings.write_text(_LOG4J)
        view.org.apache.logging.log4j.core.config.Configurator.reconfigure(
            view.java.net.URI(settings.as_uri())
        )
