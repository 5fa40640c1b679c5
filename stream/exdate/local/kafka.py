"""One Apache Kafka node in KRaft mode."""

import base64
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient, ClusterMetadata

from exdate.errors import ExdateError
from exdate.local.child import Child
from exdate.local.jars import find_java, kafka_jars
from exdate.local.ports import HOST, free_port, is_listening, require_free
from exdate.local.security import Security
from exdate.local.server import Server, write_private

# What any single test broker needs, in a container too.
SINGLE_NODE = {
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "2",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "2",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "1000",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
}
# Starts sooner and leaves the cores to the workers, at some cost in peak throughput.
QUICK_START = ("-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")


class LocalKafka(Server):
    """Port 0 means any free port. `properties` are broker settings, which win over ours."""

    name = "Kafka"
    id = 1

    def __init__(
        self,
        directory: str | Path,
        port: int = 0,
        *,
        security: Security | None = None,
        properties: Mapping[str, str] | None = None,
        java_options: Sequence[str] = QUICK_START,
    ) -> None:
        super().__init__(directory)
        self.port = port or free_port()
        self.bootstrap = f"{HOST}:{self.port}"
        self._ports = {"PLAINTEXT": self.port, "CONTROLLER": free_port()}
        if security:
            self._ports["SASL_SSL"] = free_port()
        self._security = security
        self._properties = dict(properties or {})
        self._java_options = java_options

    def secure_properties(self, user: str, mechanism: str = "SCRAM-SHA-512") -> dict[str, str]:
        """The librdkafka properties with which `user` reaches the SASL_SSL listener."""
        if not self._security:
            raise ExdateError("this Kafka has no SASL_SSL listener: pass security=Security(...)")
        return {
            "bootstrap.servers": f"{HOST}:{self._ports['SASL_SSL']}",
            "security.protocol": "SASL_SSL",
            "ssl.ca.location": str(self._security.certificate_in(self.directory)),
            "sasl.mechanism": mechanism,
            "sasl.username": user,
            "sasl.password": self._security.users[user],
        }

    def _launch(self) -> Child:
        for port in self._ports.values():
            require_free(port, self.name)
        java = [
            find_java(),
            *self._java_options,
            "-XX:-UsePerfData",
            "-Djava.net.preferIPv4Stack=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-Dorg.slf4j.simpleLogger.showDateTime=true",
            "-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS",
            *("-cp", f"{kafka_jars()}/*"),
        ]
        data = self.directory / "kafka-data"
        if not data.exists():
            self._format(java, data)
        return Child(self.name, [*java, "kafka.Kafka", self._configure(data)], self.log)

    def _format(self, java: list[str], data: Path) -> None:
        # Formatted aside and renamed, so that an interrupted start leaves nothing half made.
        fresh = data.with_suffix(".new")
        shutil.rmtree(fresh, ignore_errors=True)
        tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={self._cluster_id()}"]
        tool += self._security.format_arguments() if self._security else []
        arguments = write_private(self.directory / "format.args", '"' + '" "'.join(tool) + '"')
        try:
            command: list[str | Path] = [*java, f"@{arguments}", "-c", self._configure(fresh)]
            child = Child(self.name, command, self.log)
            if child.wait() != 0:
                raise ExdateError(f"Kafka could not format {data}. {child.last_words()}")
        finally:
            arguments.unlink()
        fresh.rename(data)

    def _configure(self, data: Path) -> Path:
        if "," in str(data):
            raise ExdateError(f"Kafka cannot keep data in a path with a comma: {self.directory}")
        listeners = ",".join(f"{name}://{HOST}:{port}" for name, port in self._ports.items())
        properties = {
            **self._topology(),
            "process.roles": "broker,controller",
            "node.id": str(self.id),
            "log.dirs": str(data),
            "listeners": listeners,
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
            ),
            "controller.listener.names": "CONTROLLER",
            "log.cleaner.dedupe.buffer.size": str(32 << 20),
            **(self._security.broker_properties(self.directory) if self._security else {}),
            **self._properties,
        }
        text = "".join(f"{name}={_escaped(value)}\n" for name, value in properties.items())
        return write_private(self.directory / "kafka.properties", text)

    def _cluster_id(self) -> str:
        return new_cluster_id()

    def _topology(self) -> dict[str, str]:
        return SINGLE_NODE | {
            "controller.quorum.voters": f"1@{HOST}:{self._ports['CONTROLLER']}",
            # A broker starts and stops in steps of one heartbeat.
            "broker.heartbeat.interval.ms": "500",
            # A restart waits for the last run's session to run out.
            "broker.session.timeout.ms": "4000",
            # With no other broker, there is no leadership to hand over.
            "controlled.shutdown.enable": "false",
        }

    def _metadata(self) -> ClusterMetadata:
        admin = AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})
        found: ClusterMetadata = admin.list_topics(timeout=1)
        return found

    def _answers(self) -> bool:
        try:
            return is_listening(self.port) and self.id in self._metadata().brokers
        except KafkaException:
            return False


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


def _escaped(value: str) -> str:
    """Java reads a properties file as Latin-1, with UTF-16 escapes."""
    return "".join(
        char
        if " " <= char <= "~" and char != "\\"
        else "\\u" + char.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")
        for char in value
    )
