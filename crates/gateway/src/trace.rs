//! OpenTelemetry: a span for each request, within the caller's trace. Like the log, it holds no header or query.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http::HeaderMap;
use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span as _, SpanKind, Status, Tracer as _, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_otlp::{SpanExporter, WithExportConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{Sampler, SdkTracer, SdkTracerProvider, SpanData};

use crate::line::{Line, redact};
use crate::syntax::Traces;

const PARENT: &str = "traceparent";
const PATIENCE: Duration = Duration::from_secs(3);

pub(crate) struct Tracer {
    pub(crate) settings: Traces,
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

pub(crate) struct Span(Box<opentelemetry_sdk::trace::Span>);

struct Headers<'a>(&'a HeaderMap);

impl Extractor for Headers<'_> {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.keys().map(|name| name.as_str()).collect()
    }
}

/// Logs when sending starts to fail, which the SDK keeps to itself.
#[derive(Debug)]
struct Telling(SpanExporter, AtomicBool);

impl opentelemetry_sdk::trace::SpanExporter for Telling {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let outcome = self.0.export(batch).await;
        // The error may quote the collector's address, and that may hold a secret.
        if !self.1.swap(outcome.is_err(), Ordering::Relaxed) && outcome.is_err() {
            tracing::warn!(
                "the collector at `traces.endpoint` cannot be reached, or refuses spans"
            );
        }
        outcome
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.0.set_resource(resource);
    }
}

impl Tracer {
    /// Spans are sent by a thread of their own, and dropped when the collector falls behind.
    pub(crate) fn start(settings: Traces) -> Result<Self, String> {
        let exporter = SpanExporter::builder()
            .with_http()
            .with_endpoint(&settings.endpoint.0)
            .with_timeout(PATIENCE);
        let service = settings
            .service
            .clone()
            .map_or("grantway".into(), |name| name.0);
        let provider = SdkTracerProvider::builder()
            .with_batch_exporter(Telling(
                exporter
                    .build()
                    .map_err(|error| format!("cannot send traces: {error}"))?,
                false.into(),
            ))
            .with_sampler(Sampler::ParentBased(
                Sampler::TraceIdRatioBased(settings.sample.unwrap_or(1.0)).into(),
            ))
            .with_resource(Resource::builder().with_service_name(service).build())
            .build();
        Ok(Self {
            settings,
            tracer: provider.tracer("grantway"),
            provider,
        })
    }

    pub(crate) fn span(&self, headers: &HeaderMap) -> Span {
        let parent =
            TraceContextPropagator::new().extract_with_context(&Context::new(), &Headers(headers));
        Span(
            self.tracer
                .span_builder("")
                .with_kind(SpanKind::Server)
                .start_with_context(&self.tracer, &parent)
                .into(),
        )
    }

    /// Blocks until the last spans are sent, or a few seconds are up.
    pub(crate) fn stop(&self) {
        if let Err(error) = self.provider.shutdown_with_timeout(PATIENCE) {
            tracing::warn!(%error, "the last spans were not sent");
        }
    }
}

impl Span {
    /// Makes the upstream's span a child of this one.
    pub(crate) fn pass_on(&self, headers: &mut HeaderMap) {
        let own = self.0.span_context();
        if let Ok(value) = format!(
            "00-{}-{}-{:02x}",
            own.trace_id(),
            own.span_id(),
            u8::from(own.is_sampled())
        )
        .try_into()
        {
            headers.insert(PARENT, value);
        }
    }

    pub(crate) fn end(mut self, line: &Line, route: Option<Arc<str>>, code: Option<&'static str>) {
        if !self.0.is_recording() {
            return;
        }
        let method = line.short_method().to_owned();
        self.0.update_name(
            route
                .as_ref()
                .map_or(method.clone(), |route| format!("{method} {route}")),
        );
        self.0.set_attributes(
            [
                KeyValue::new("http.request.method", method),
                KeyValue::new("http.response.status_code", i64::from(line.status.as_u16())),
                KeyValue::new("url.path", redact(line.path)),
            ]
            .into_iter()
            .chain(route.map(|route| KeyValue::new("http.route", route)))
            .chain(code.map(|code| KeyValue::new("grantway.code", code))),
        );
        if line.status.is_server_error() {
            self.0.set_status(Status::error(code.unwrap_or_default()));
        }
        self.0.end();
    }
}
