/* Scratch names, and the host's copies of scratch files. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fuse/scratch/name.h"
#include "fuse/scratch/scratch.h"
#include "tests/support/suite.h"

static const char *const tools_names[] = {
    ".A.TXT.swp", ".A.TXT.x7Qe2b", "A.TXT~",        "#A.TXT#",      "sedab01CD", "4913",
    "5036",       "A.TXT.tmp.123", "A.TXT.oab3def", "A.TXT.aBcDeF", ".#A.TXT",   "A.TXT.save",
};

static const char *const peoples_names[] = {
    "chapter-one.txt", "index.html",    "a.tar.gz",     "A.TXT.bak",  "notes.backup",
    "A.TXT.Backup",    "4914",          "tmpresults01", ".boot",      "sedan.text",
    "chapter.outline", "sediments",     "game.save",    "notes.orig", "data.part",
    "prog.object1",    "report.myData",
};

START_TEST(a_tool_name_is_scratch)
{
    ck_assert(scratch_is_name(tools_names[_i], 0));
}
END_TEST

START_TEST(a_chosen_name_is_not)
{
    ck_assert(!scratch_is_name(peoples_names[_i], 0));
}
END_TEST

START_TEST(the_way_of_creation_settles_a_doubt)
{
    ck_assert(scratch_is_name("tmpresults01", SCRATCH_LIKE_MKSTEMP));
    ck_assert(scratch_is_name("A.TXT.abcdef", SCRATCH_LIKE_MKSTEMP));
    ck_assert(scratch_is_name("A.TXT.oabcdef", SCRATCH_BESIDE_FILE));
    ck_assert(scratch_is_name("A.TXT.orig", SCRATCH_BESIDE_FILE));
    ck_assert(!scratch_is_name("A.TXT.bak", SCRATCH_BESIDE_FILE));
    ck_assert(scratch_is_name("sedabcdef", SCRATCH_LIKE_MKSTEMP));
    ck_assert(!scratch_is_name("chapter-one.txt", SCRATCH_LIKE_MKSTEMP));
}
END_TEST

enum { NOTES_SIZE = 256 };

static bool note_file(void *context, const char *path, struct buffer *content,
                      struct timespec mtime)
{
    char *notes = context;
    size_t length = strlen(notes);
    snprintf(notes + length, NOTES_SIZE - length, "%s=%.*s@%ld ", path, (int)content->size,
             (const char *)content->bytes, (long)mtime.tv_sec);
    return false;
}

static void open_expecting(struct scratch *scratch, const struct state *state, const char *wanted)
{
    char notes[NOTES_SIZE] = "";
    scratch_open(scratch, state, note_file, notes);
    ck_assert_str_eq(notes, wanted);
}

static void save(struct scratch *scratch, const char *path, const char *text)
{
    const struct buffer content = {.bytes = (uint8_t *)text, .size = strlen(text)};
    ck_assert_int_eq(scratch_save(scratch, path, &content, (struct timespec){.tv_sec = 7}, false),
                     0);
}

START_TEST(each_mount_has_its_own_until_it_ends)
{
    struct state state = {.folder = open(".", O_RDONLY)};
    struct scratch first;
    struct scratch second;
    open_expecting(&first, &state, "");
    save(&first, "A~", "first");
    save(&first, "gone~", "");
    scratch_remove(&first, "gone~");
    open_expecting(&second, &state, "");
    save(&second, "A~", "second");
    save(&second, "3/B~", "user");
    scratch_close(&first);
    scratch_close(&second);

    open_expecting(&first, &state, "A~=first@7 3/B~=user@7 ");
    scratch_remove(&first, "A~");
    scratch_close(&first);
    open_expecting(&first, &state, "3/B~=user@7 A~=second@7 ");
    scratch_close(&first);
}
END_TEST

START_TEST(a_planted_link_is_neither_read_nor_written_through)
{
    struct state state = {.folder = open(".", O_RDONLY)};
    save_file("victim", "safe", 4);
    ck_assert_int_eq(mkdir("scratch", 0700), 0);
    ck_assert_int_eq(symlink("../victim", "scratch/A~"), 0);
    ck_assert_int_eq(link("victim", "scratch/unfinished"), 0);
    struct scratch scratch;
    open_expecting(&scratch, &state, "");
    save(&scratch, "A~", "changed");
    scratch_close(&scratch);

    struct buffer victim = load_file("victim");
    ck_assert(victim.size == 4 && memcmp(victim.bytes, "safe", 4) == 0);
    buffer_free(&victim);
    struct stat status;
    ck_assert_int_eq(lstat("scratch/A~", &status), 0);
    ck_assert_uint_eq(status.st_mode, S_IFREG | 0600);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_tool_name_is_scratch, 0, COUNT_OF(tools_names));
    tcase_add_loop_test(tests, a_chosen_name_is_not, 0, COUNT_OF(peoples_names));
    tcase_add_test(tests, the_way_of_creation_settles_a_doubt);
    tcase_add_test(tests, each_mount_has_its_own_until_it_ends);
    tcase_add_test(tests, a_planted_link_is_neither_read_nor_written_through);
}
