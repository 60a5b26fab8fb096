//! OpenTelemetry: a span for each request, within the caller's trace.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use grantway_guard::Code;
use http::HeaderMap;
use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span as _, SpanKind, Status, Tracer as _, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_otlp::{ExporterBuildError, SpanExporter, WithExportConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{Sampler, SdkTracer, SdkTracerProvider, SpanData};

use super::RequestSummary;
use crate::config::syntax::Traces;

const TRACEPARENT: &str = "traceparent";
const EXPORT_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
#[error("cannot send traces: {0}")]
pub(crate) struct TracerError(#[from] ExporterBuildError);

pub(crate) struct Tracer {
    pub(crate) settings: Traces,
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

impl Tracer {
    /// Spans are sent by a separate thread, and are dropped when the collector falls behind.
    pub(crate) fn start(settings: Traces) -> Result<Self, TracerError> {
        let exporter = SpanExporter::builder()
            .with_http()
            .with_endpoint(&settings.endpoint.0)
            .with_timeout(EXPORT_TIMEOUT)
            .build()?;
        let exporter = LoggingExporter {
            inner: exporter,
            is_failing: AtomicBool::new(false),
        };

        let root_sampler = Sampler::TraceIdRatioBased(settings.sample.unwrap_or(1.0));
        let from_environment = std::env::var("OTEL_SERVICE_NAME")
            .ok()
            .filter(|name| !name.is_empty());
        let service = settings.service.as_deref().or(from_environment.as_deref());
        let service = service.unwrap_or("grantway").to_owned();
        let provider = SdkTracerProvider::builder()
            .with_batch_exporter(exporter)
            .with_sampler(Sampler::ParentBased(Box::new(root_sampler)))
            .with_resource(Resource::builder().with_service_name(service).build())
            .build();

        Ok(Self {
            settings,
            tracer: provider.tracer("grantway"),
            provider,
        })
    }

    /// The span is named when it ends, since its route is not known yet.
    pub(super) fn start_span(&self, headers: &HeaderMap) -> Span {
        let propagator = TraceContextPropagator::new();
        let parent = propagator.extract_with_context(&Context::new(), &HeaderExtractor(headers));

        let span = self
            .tracer
            .span_builder("")
            .with_kind(SpanKind::Server)
            .start_with_context(&self.tracer, &parent);
        Span(Box::new(span))
    }

    /// Blocks until the last spans are sent, or [`EXPORT_TIMEOUT`] has passed.
    pub(crate) fn stop(&self) {
        if let Err(error) = self.provider.shutdown_with_timeout(EXPORT_TIMEOUT) {
            tracing::warn!(%error, "the last spans were not sent");
        }
    }
}

/// A request's span. Boxed, so that requests stay small when tracing is off.
pub(crate) struct Span(Box<opentelemetry_sdk::trace::Span>);

impl Span {
    /// Sets `traceparent`, so that the upstream's span becomes a child of this one.
    pub(crate) fn inject(&self, headers: &mut HeaderMap) {
        let context = self.0.span_context();
        let trace_id = context.trace_id();
        let span_id = context.span_id();
        let flags = u8::from(context.is_sampled());

        if let Ok(value) = format!("00-{trace_id}-{span_id}-{flags:02x}").try_into() {
            headers.insert(TRACEPARENT, value);
        }
    }

    /// `code` is that of the denial, if there was one.
    pub(super) fn end(self, request: &RequestSummary, route: Option<Arc<str>>, code: Option<Code>) {
        let Self(mut span) = self;
        if !span.is_recording() {
            return;
        }

        let method = request.truncated_method().to_owned();
        let name = match &route {
            Some(route) => format!("{method} {route}"),
            None => method.clone(),
        };
        span.update_name(name);

        let status = i64::from(request.status.as_u16());
        span.set_attribute(KeyValue::new("http.request.method", method));
        span.set_attribute(KeyValue::new("http.response.status_code", status));
        span.set_attribute(KeyValue::new("url.path", request.redacted_path()));
        if let Some(route) = route {
            span.set_attribute(KeyValue::new("http.route", route));
        }
        if let Some(code) = code {
            span.set_attribute(KeyValue::new("grantway.code", code.as_str()));
        }

        if request.status.is_server_error() {
            span.set_status(Status::error(code.map_or("", Code::as_str)));
        }
        span.end();
    }
}

struct HeaderExtractor<'a>(&'a HeaderMap);

impl Extractor for HeaderExtractor<'_> {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.keys().map(|name| name.as_str()).collect()
    }
}

/// Logs when exports start to fail, which the SDK does not report.
#[derive(Debug)]
struct LoggingExporter {
    inner: SpanExporter,
    is_failing: AtomicBool,
}

impl opentelemetry_sdk::trace::SpanExporter for LoggingExporter {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let result = self.inner.export(batch).await;

        let was_failing = self.is_failing.swap(result.is_err(), Ordering::Relaxed);
        if result.is_err() && !was_failing {
            // The error is left out: it may quote the collector's URL, which may hold a secret.
            tracing::warn!(
                "the collector at `traces.endpoint` cannot be reached, or refuses spans"
            );
        }

        result
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.inner.set_resource(resource);
    }
}
