//! A bounded map for compiled code.
#![forbid(unsafe_code)]

use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::Arc;

const GENERATION: usize = 256;

/// Keeps what was used in this generation or the one before.
pub struct Cache<K, V> {
    young: FxHashMap<K, Arc<V>>,
    old: FxHashMap<K, Arc<V>>,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Cache { young: FxHashMap::default(), old: FxHashMap::default() }
    }
}

impl<K: Clone + Eq + Hash, V> Cache<K, V> {
    pub fn get(&mut self, key: &K, make: impl FnOnce() -> V) -> Arc<V> {
        if let Some(value) = self.young.get(key) {
            return value.clone();
        }
        let value = self.old.remove(key).unwrap_or_else(|| Arc::new(make()));
        if self.young.len() == GENERATION {
            self.old = std::mem::take(&mut self.young);
        }
        self.young.insert(key.clone(), value.clone());
        value
    }
}
