//! The database's file, and noticing when it is replaced or deleted.
//!
//! SQLite goes on using a file that has lost its name. A node would then follow one database, while
//! commands and other nodes change another.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crate::db::Connection;
use crate::error::{Error, Result};
use crate::sync::lock;

/// Where the header says that the file is in WAL mode. A backup is not.
const WAL_MARK_OFFSET: u64 = 18;
const WAL_MARK: [u8; 2] = [2, 2];

/// These are never closed, since closing any descriptor of a file releases all of the process's
/// locks on it, SQLite's too.
static OPEN_FILES: Mutex<BTreeMap<FileId, Arc<File>>> = Mutex::new(BTreeMap::new());

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn of(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        Ok(Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        })
    }
}

pub(in crate::db) struct DatabaseFile {
    path: PathBuf,
    opened: OnceLock<OpenedFiles>,
    /// SQLite deletes the write-ahead log with its last connection, so one is kept open.
    anchor: Mutex<Option<Connection>>,
    was_replaced: AtomicBool,
}

/// The files as they were when the database was opened.
struct OpenedFiles {
    id: FileId,
    file: Arc<File>,
    wal_path: PathBuf,
    wal_id: FileId,
}

impl DatabaseFile {
    /// Creates the file, unless it exists.
    pub(in crate::db) fn create(path: &Path) -> Result<Self> {
        if let Err(error) = create_private_file(path)
            && error.kind() != io::ErrorKind::AlreadyExists
        {
            return Err(Error::DatabaseFile(error));
        }

        Ok(Self {
            // SQLite would read a relative name that starts with `file:` as a URI.
            path: std::path::absolute(path).map_err(Error::DatabaseFile)?,
            opened: OnceLock::new(),
            anchor: Mutex::new(None),
            was_replaced: AtomicBool::new(false),
        })
    }

    pub(in crate::db) fn path(&self) -> &Path {
        &self.path
    }

    /// Notes which files `anchor` has open. It must have read the database in WAL mode.
    pub(in crate::db) fn start_watching(&self, anchor: Connection) -> Result<()> {
        let opened = OpenedFiles::at(&self.path).map_err(Error::DatabaseFile)?;

        self.opened.get_or_init(|| opened);
        *lock(&self.anchor) = Some(anchor);
        Ok(())
    }

    pub(in crate::db) async fn stop_watching(&self) {
        let anchor = lock(&self.anchor).take();
        if let Some(anchor) = anchor {
            anchor.close().await;
        }
    }

    /// Fails once the file has been replaced or deleted, and from then on.
    pub(in crate::db) fn check(&self) -> Result<()> {
        let Some(opened) = self.opened.get() else {
            return Ok(());
        };

        if self.was_replaced.load(Ordering::Relaxed) || !opened.are_still_at(&self.path)? {
            self.was_replaced.store(true, Ordering::Relaxed);
            return Err(Error::FileReplaced);
        }
        Ok(())
    }
}

impl OpenedFiles {
    fn at(path: &Path) -> io::Result<Self> {
        let id = FileId::of(path)?;
        let file = match lock(&OPEN_FILES).entry(id) {
            Entry::Occupied(entry) => entry.get().clone(),
            Entry::Vacant(entry) => entry.insert(Arc::new(File::open(path)?)).clone(),
        };

        // The write-ahead log is beside the file itself, and not beside a link to it.
        let mut wal_path = path.canonicalize()?.into_os_string();
        wal_path.push("-wal");
        let wal_path = PathBuf::from(wal_path);

        Ok(Self {
            id,
            file,
            wal_id: FileId::of(&wal_path)?,
            wal_path,
        })
    }

    fn are_still_at(&self, path: &Path) -> Result<bool> {
        use io::ErrorKind::{NotFound, UnexpectedEof};

        match self.compare_with(path) {
            Ok(are_the_same) => Ok(are_the_same),
            Err(error) if matches!(error.kind(), NotFound | UnexpectedEof) => Ok(false),
            Err(error) => Err(Error::DatabaseFile(error)),
        }
    }

    fn compare_with(&self, path: &Path) -> io::Result<bool> {
        // Copying a backup over the file keeps its inode, and changes this mark.
        let mut mark = [0; 2];
        self.file.read_exact_at(&mut mark, WAL_MARK_OFFSET)?;

        Ok(mark == WAL_MARK
            && FileId::of(path)? == self.id
            && FileId::of(&self.wal_path)? == self.wal_id)
    }
}

/// Creates a file that only its owner can read. Fails if it exists.
pub(in crate::db) fn create_private_file(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
}
