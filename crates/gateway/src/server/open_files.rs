//! Fits the number of connections to the limit on open files.
//!
//! Idle connections make room only once a listener is at its limit. If the process ran out of file
//! descriptors before that, nobody would get in.

use rlimit::Resource;

/// For the database, key files, and the idle connections to upstreams.
const RESERVED_FILES: u64 = 128;

/// How many connections each listener may have open.
pub(super) struct ConnectionLimits {
    pub(super) public: u32,
    pub(super) internal: u32,
}

impl ConnectionLimits {
    /// Raises the limit on open files as far as it goes. The usual soft limit is only 1,024.
    pub(super) fn within_open_file_limit(wanted: u32, has_internal: bool) -> Self {
        if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
            tracing::warn!(%error, "cannot raise the limit on open files");
        }

        let open_files = Resource::NOFILE.get_soft().unwrap_or(u64::MAX);
        let usable = open_files - RESERVED_FILES.min(open_files / 2);
        let fit = |count: u64| u32::try_from(count).unwrap_or(u32::MAX).clamp(1, wanted);

        // A proxied request takes two descriptors, and one to the internal listener a single one.
        let internal = if has_internal { fit(usable / 3) } else { 0 };
        let public = fit(usable.saturating_sub(internal.into()) / 2);

        if public < wanted {
            tracing::warn!(
                open_files,
                connections = public,
                "the limit on open files allows fewer connections than `limits.connections`"
            );
        }
        Self { public, internal }
    }
}
