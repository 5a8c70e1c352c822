#include "fuse/ledger/record.h"

#include <string.h>
#include <sys/stat.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"

/* The last character is the version of the layout. */
static const uint8_t magic[] = {'V', 'F', 'S', 'L', 'E', 'D', 'G', '1'};

enum {
    VERSION_DIGEST = 0,
    VERSION_STORED = 8,
    VERSION_SECONDS = 16,
    VERSION_NANOSECONDS = 24,
    VERSION_SIZE = 28,
    VERSION_MODE = 32,
    VERSION_END = 36,

    RECORD_PATH = sizeof magic,
    RECORD_CURRENT = RECORD_PATH + VFS_PATH_MAX,
    RECORD_PREVIOUS = RECORD_CURRENT + VERSION_END,
    RECORD_EARLIEST = RECORD_PREVIOUS + VERSION_END,
    RECORD_LATEST = RECORD_EARLIEST + sizeof(int64_t),
    RECORD_CHECKSUM = RECORD_LATEST + sizeof(int64_t),

    NANOSECONDS_PER_SECOND = 1000000000,
};

_Static_assert(RECORD_CHECKSUM + sizeof(uint64_t) == LEDGER_RECORD_SIZE,
               "the fields fill a record");

static void encode_version(const struct version *version, uint8_t *bytes)
{
    put_le64(bytes + VERSION_DIGEST, version->digest);
    put_le64(bytes + VERSION_STORED, (uint64_t)version->stored);
    put_le64(bytes + VERSION_SECONDS, (uint64_t)version->mtime.tv_sec);
    put_le32(bytes + VERSION_NANOSECONDS, (uint32_t)version->mtime.tv_nsec);
    put_le32(bytes + VERSION_SIZE, version->size);
    put_le32(bytes + VERSION_MODE, version->mode);
}

static struct version decode_version(const uint8_t *bytes)
{
    return (struct version){
        .digest = get_le64(bytes + VERSION_DIGEST),
        .stored = (int64_t)get_le64(bytes + VERSION_STORED),
        .mtime.tv_sec = (time_t)get_le64(bytes + VERSION_SECONDS),
        .mtime.tv_nsec = get_le32(bytes + VERSION_NANOSECONDS) % NANOSECONDS_PER_SECOND,
        .size = get_le32(bytes + VERSION_SIZE),
        .mode = get_le32(bytes + VERSION_MODE) & (S_IFMT | ACCESSPERMS),
    };
}

void ledger_encode(const struct ledger_entry *entry, uint8_t record[LEDGER_RECORD_SIZE])
{
    memset(record, 0, LEDGER_RECORD_SIZE);
    memcpy(record, magic, sizeof magic);
    memcpy(record + RECORD_PATH, entry->path, strlen(entry->path) + 1);
    encode_version(&entry->current, record + RECORD_CURRENT);
    encode_version(&entry->previous, record + RECORD_PREVIOUS);
    put_le64(record + RECORD_EARLIEST, (uint64_t)entry->earliest);
    put_le64(record + RECORD_LATEST, (uint64_t)entry->latest);
    put_le64(record + RECORD_CHECKSUM, hash_bytes(0, record, RECORD_CHECKSUM));
}

bool ledger_decode(const uint8_t record[LEDGER_RECORD_SIZE], struct ledger_entry *entry)
{
    if (memcmp(record, magic, sizeof magic) != 0 ||
        get_le64(record + RECORD_CHECKSUM) != hash_bytes(0, record, RECORD_CHECKSUM)) {
        return false;
    }
    *entry = (struct ledger_entry){
        .current = decode_version(record + RECORD_CURRENT),
        .previous = decode_version(record + RECORD_PREVIOUS),
        .earliest = (int64_t)get_le64(record + RECORD_EARLIEST),
        .latest = (int64_t)get_le64(record + RECORD_LATEST),
    };
    memcpy(entry->path, record + RECORD_PATH, VFS_PATH_MAX - 1);
    return true;
}
