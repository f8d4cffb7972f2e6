# /// script
# dependencies = ["opentelemetry-sdk==1.45.2", "opentelemetry-instrumentation-jinja2==0.66b2", "jinja2==3.1.6"]
# ///
"""Nested namespace packages whose parts find each other through entry points."""

import jinja2
from opentelemetry import propagate
from opentelemetry.instrumentation.jinja2 import Jinja2Instrumentor
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter


def main():
    exporter, provider = InMemorySpanExporter(), TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    Jinja2Instrumentor().instrument(tracer_provider=provider)
    print(jinja2.Template("{{ 6 * 7 }}").render(), [span.name for span in exporter.get_finished_spans()])
    print(sorted(propagate.get_global_textmap().fields))
