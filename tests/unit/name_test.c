/* Names between the disk's spelling and the host's. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/name.h"
#include "tests/support/suite.h"

static const struct {
    struct fs_name name;
    const char *path;
} spellings[] = {
    {{0, "HELLO   TXT"}, "HELLO.TXT"},      {{0, "README     "}, "README"},
    {{15, "BIO #3  BAS"}, "15/BIO #3.BAS"}, {{0, "           "}, "%20"},
    {{0, "        TXT"}, "%20.TXT"},        {{0, "../A       "}, "%2E%2E%2FA"},
    {{0, "100%    %41"}, "100%.%2541"},     {{0, "aB\033\377       "}, "%61B%1B%FF"},
};

START_TEST(a_name_has_its_spelling)
{
    char path[VFS_PATH_MAX];
    fs_name_to_path(&spellings[_i].name, path);
    ck_assert_str_eq(path, spellings[_i].path);
}
END_TEST

START_TEST(any_name_comes_back_from_its_path)
{
    static const char alphabet[] = "Aa4F% ./\n\377";
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        struct fs_name name = {.user = (uint8_t)random_below(&seed, FS_USERS)};
        for (size_t i = 0; i < FS_NAME_LENGTH; i++) {
            name.text[i] = (uint8_t)alphabet[random_below(&seed, sizeof alphabet)];
        }
        char path[VFS_PATH_MAX];
        struct fs_name parsed;
        fs_name_to_path(&name, path);
        ck_assert_int_eq(fs_name_from_path(path, &parsed), 0);
        ck_assert_mem_eq(&parsed, &name, sizeof name);
    }
}
END_TEST

START_TEST(a_name_is_never_cut_short)
{
    struct fs_name name;
    ck_assert_int_eq(fs_name_from_path("ninechars.txt", &name), -ENAMETOOLONG);
    ck_assert_int_eq(fs_name_from_path("a.html", &name), -ENAMETOOLONG);
    static const char *const invalid[] = {"",     ".a",  "a.",   "a.b.c", "a .b",
                                          "00/a", "x/a", "16/a", "01/a",  "\303\251"};
    for (size_t i = 0; i < COUNT_OF(invalid); i++) {
        ck_assert_msg(fs_name_from_path(invalid[i], &name) == -EINVAL, "%s", invalid[i]);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_name_has_its_spelling, 0, COUNT_OF(spellings));
    tcase_add_test(tests, any_name_comes_back_from_its_path);
    tcase_add_test(tests, a_name_is_never_cut_short);
}
