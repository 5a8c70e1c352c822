/* The daemon's option lists. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/mount/options.h"
#include "tests/support/suite.h"

static struct mount_options parsed(const char *list)
{
    struct mount_options options;
    mount_options_init(&options);
    ck_assert_int_eq(mount_options_parse(&options, list, false, NULL), 0);
    return options;
}

START_TEST(values_are_read)
{
    struct mount_options options = parsed("ro,format=ldos,wait=0.25,uid=7,gid=8,umask=027,lower");
    ck_assert(options.read_only && options.lower && options.has_umask && !options.text);
    ck_assert_str_eq(options.format, "ldos");
    ck_assert_int_eq(options.wait_ms, 250);
    ck_assert(options.uid == 7 && options.gid == 8 && options.umask == 027);
    ck_assert_int_eq(parsed("").wait_ms, 5000);
    ck_assert(!parsed("ro,rw").read_only);
}
END_TEST

START_TEST(a_value_may_hold_a_comma)
{
    struct mount_options options = parsed("diskdefs=a\\,b,ro");
    ck_assert_str_eq(options.diskdefs, "a,b");
    options = parsed("diskdefs=\"c,d\",ro");
    ck_assert_str_eq(options.diskdefs, "c,d");
    ck_assert(options.read_only);
}
END_TEST

START_TEST(what_mount_passes_on_is_accepted)
{
    ck_assert(parsed("rw,nosuid,nodev,noexec,noatime,user=me,noauto,x-gvfs-show,,nofail").no_exec);
}
END_TEST

static const char *const mistakes[] = {
    "txet",   "ro=1",   "wait",      "wait=soon", "wait=-1", "wait=nan",   "wait=1e99",
    "uid=-1", "gid=me", "umask=099", "format=",   "text=",   "text=*.TXT", "uid=4294967296",
};

START_TEST(a_mistake_is_named)
{
    struct mount_options options = parsed("");
    struct vfs_error error;
    ck_assert_int_eq(mount_options_parse(&options, mistakes[_i], false, &error), -EINVAL);
    ck_assert_ptr_nonnull(strstr(error.text, mistakes[_i]));
}
END_TEST

START_TEST(sloppy_passes_over_unknown_options_only)
{
    struct mount_options options = parsed("");
    ck_assert_int_eq(mount_options_parse(&options, "txet,ro", true, NULL), 0);
    ck_assert(options.read_only);
    ck_assert_int_eq(mount_options_parse(&options, "wait=soon", true, NULL), -EINVAL);
}
END_TEST

START_TEST(text_covers_the_extensions_given)
{
    struct mount_options options = parsed("text=txt:.ASM:");
    ck_assert(mount_options_want_text(&options, "A.TXT") &&
              mount_options_want_text(&options, "3/B.ASM"));
    ck_assert(mount_options_want_text(&options, "README"));
    ck_assert(!mount_options_want_text(&options, "A.TX") &&
              !mount_options_want_text(&options, "TXT.COM"));
    options = parsed("text");
    ck_assert(mount_options_want_text(&options, "A.COM") &&
              !mount_options_want_text(&options, ".boot"));
    options = parsed("");
    ck_assert(!mount_options_want_text(&options, "A.TXT"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, values_are_read);
    tcase_add_test(tests, a_value_may_hold_a_comma);
    tcase_add_test(tests, what_mount_passes_on_is_accepted);
    tcase_add_loop_test(tests, a_mistake_is_named, 0, COUNT_OF(mistakes));
    tcase_add_test(tests, sloppy_passes_over_unknown_options_only);
    tcase_add_test(tests, text_covers_the_extensions_given);
}
