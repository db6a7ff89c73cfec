/* Saved states. A snapshot is one flat block, so it is its own serialised form. */

typedef struct {
    uint64_t size; /* of the whole block */
    uint64_t checksum;
    Progress progress;
    /* The values and the behaviour's memory follow. */
} Snapshot;

static size_t values_size(void) { return (AT.end + MODEL.n_constants) * sizeof(double); }

/* FNV-1a. It starts from the token, so that another FMU's state does not pass. */
static uint64_t checksum(const Instance *self, const Snapshot *snapshot) {
    const uint64_t prime = 0x100000001b3u;
    uint64_t hash = 0xcbf29ce484222325u + self->exchange;
    for (const char *c = MODEL.token; *c; c++) hash = (hash ^ (unsigned char)*c) * prime;
    for (size_t i = offsetof(Snapshot, progress); i < snapshot->size; i++)
        hash = (hash ^ ((const unsigned char *)snapshot)[i]) * prime;
    return hash;
}

static bool has_snapshots(Instance *self, bool pointers, const char *function) {
    return self && (behaviour_memory(self).size || unsupported(self, function)) &&
           check_pointers(self, pointers, function);
}

static bool snapshot_take(Instance *self, void **state, const char *function) {
    if (!has_snapshots(self, state, function)) return false;
    const Memory memory = behaviour_memory(self);
    const size_t size = sizeof(Snapshot) + values_size() + memory.size;
    Snapshot *snapshot = (Snapshot *)*state;
    if (!snapshot || snapshot->size != size) snapshot = (Snapshot *)realloc(snapshot, size);
    if (!snapshot) return fail(self, "Out of memory.");
    memset(snapshot, 0, sizeof *snapshot);
    snapshot->size = size;
    memcpy(&snapshot->progress, &self->now, sizeof self->now);
    memcpy(snapshot + 1, self->values, values_size());
    memcpy((char *)(snapshot + 1) + values_size(), memory.data, memory.size);
    *state = snapshot;
    return true;
}

static bool snapshot_restore(Instance *self, const void *state, const char *function) {
    if (!has_snapshots(self, state, function)) return false;
    const Snapshot *snapshot = (const Snapshot *)state;
    const size_t size = (size_t)snapshot->size - sizeof(Snapshot) - values_size();
    if (!behaviour_make_room(self, size)) return false;
    memcpy(&self->now, &snapshot->progress, sizeof self->now);
    memcpy(self->values, snapshot + 1, values_size());
    memcpy(behaviour_memory(self).data, (const char *)(snapshot + 1) + values_size(), size);
    /* The partial derivatives of the last stage are not saved. */
    set_stage(self, self->now.stage == STAGE_INSPECTED ? STAGE_EVALUATED : self->now.stage);
    return true;
}

static bool snapshot_free(Instance *self, void **state) {
    if (self && state) {
        free(*state);
        *state = NULL;
    }
    return self != NULL;
}

static bool snapshot_size(Instance *self, const void *state, size_t *size, const char *function) {
    if (!has_snapshots(self, state && size, function)) return false;
    *size = (size_t)((const Snapshot *)state)->size;
    return true;
}

static bool snapshot_write(Instance *self, void *state, void *bytes, size_t size,
                           const char *function) {
    if (!has_snapshots(self, state && bytes, function)) return false;
    Snapshot *snapshot = (Snapshot *)state;
    if (size < snapshot->size)
        return fail(self, "%s needs %lu bytes, not %lu.", function, (unsigned long)snapshot->size,
                    (unsigned long)size);
    snapshot->checksum = checksum(self, snapshot);
    memcpy(bytes, snapshot, (size_t)snapshot->size);
    return true;
}

/* `*state` is only written: importers differ on whether it holds anything on entry. */
static bool snapshot_read(Instance *self, const void *bytes, size_t size, void **state,
                          const char *function) {
    if (!has_snapshots(self, bytes && state, function)) return false;
    if (size > sizeof(Snapshot) + values_size()) {
        Snapshot *snapshot = (Snapshot *)malloc(size);
        if (!snapshot) return fail(self, "Out of memory.");
        memcpy(snapshot, bytes, size);
        if (snapshot->size <= size && snapshot->checksum == checksum(self, snapshot)) {
            *state = snapshot;
            return true;
        }
        free(snapshot);
    }
    return fail(self, "%s: the bytes are damaged, or are not a state of this FMU.", function);
}
