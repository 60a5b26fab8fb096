//! A hash table for more entries than the CPU's cache holds.
//!
//! The standard map reads a control byte, and only then the entry: two waits for memory, each as long as
//! the rest of a decision. Here the hash leads straight to the entry, or to a neighbour (linear probing).

use std::hash::{BuildHasher, Hash};

use foldhash::quality::RandomState;

const FIRST_SIZE: usize = 16;

/// No free slot lies between an entry and its home, and a quarter or more of the slots are free.
#[derive(Debug)]
pub(crate) struct Table<K, V, S = RandomState> {
    /// A power of two of them.
    slots: Vec<Option<(K, V)>>,
    taken: usize,
    /// Seeded, so that nobody can choose names that crowd one place.
    hasher: S,
}

impl<K, V, S: Default> Default for Table<K, V, S> {
    fn default() -> Self {
        Self {
            slots: free(FIRST_SIZE),
            taken: 0,
            hasher: S::default(),
        }
    }
}

fn free<T>(size: usize) -> Vec<Option<T>> {
    std::iter::repeat_with(|| None).take(size).collect()
}

impl<K: Hash + Eq, V, S: BuildHasher> Table<K, V, S> {
    pub(crate) fn get(&self, key: &K) -> Option<&V> {
        self.entry(self.place(key)).map(|(_, value)| value)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        if self.taken >= self.slots.len() / 4 * 3 {
            let larger = free(self.slots.len() * 2);
            for entry in std::mem::replace(&mut self.slots, larger)
                .into_iter()
                .flatten()
            {
                self.replace(self.place(&entry.0), Some(entry));
            }
        }
        if self.replace(self.place(&key), Some((key, value))).is_none() {
            self.taken += 1;
        }
    }

    pub(crate) fn remove(&mut self, key: &K) {
        let mut at = self.place(key);
        if self.replace(at, None).is_none() {
            return;
        }
        self.taken -= 1;
        // The gap would hide the entries that follow it, so each finds its place again.
        loop {
            at = self.wrap(at + 1);
            let Some(entry) = self.replace(at, None) else {
                return;
            };
            self.replace(self.place(&entry.0), Some(entry));
        }
    }

    /// The slot that holds the key, or else the free one where it belongs.
    fn place(&self, key: &K) -> usize {
        let mut at = self.wrap(self.hasher.hash_one(key) as usize);
        while self.entry(at).is_some_and(|(other, _)| other != key) {
            at = self.wrap(at + 1);
        }
        at
    }

    fn wrap(&self, at: usize) -> usize {
        at & (self.slots.len() - 1)
    }

    fn entry(&self, at: usize) -> Option<&(K, V)> {
        self.slots.get(at)?.as_ref()
    }

    fn replace(&mut self, at: usize, entry: Option<(K, V)>) -> Option<(K, V)> {
        std::mem::replace(self.slots.get_mut(at)?, entry)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::hash::{BuildHasherDefault, Hasher};

    use proptest::prelude::*;

    use super::*;

    /// Sends all keys to the last five slots, so that they collide and run over the end.
    #[derive(Default)]
    struct Crowding(u64);

    impl Hasher for Crowding {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.iter().copied().map(u64::from).sum::<u64>();
        }

        fn finish(&self) -> u64 {
            u64::MAX - self.0 % 5
        }
    }

    const KEYS: u8 = 60;

    fn follows_the_standard_map<S: BuildHasher + Default>(steps: &[(u8, Option<u32>)]) {
        let (mut table, mut model) = (Table::<_, _, S>::default(), HashMap::new());
        for &(key, value) in steps {
            if let Some(value) = value {
                table.insert(key, value);
                model.insert(key, value);
            } else {
                table.remove(&key);
                model.remove(&key);
            }
            assert_eq!(table.taken, model.len());
            (0..KEYS).for_each(|key| assert_eq!(table.get(&key), model.get(&key), "key {key}"));
        }
    }

    proptest! {
        #[test]
        fn holds_what_was_put_and_nothing_that_was_removed(
            steps in prop::collection::vec((0..KEYS, any::<Option<u32>>()), 0..200),
        ) {
            follows_the_standard_map::<RandomState>(&steps);
            follows_the_standard_map::<BuildHasherDefault<Crowding>>(&steps);
        }
    }
}
