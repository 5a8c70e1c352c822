# Sources are found by folder, so a new file needs no line here.

CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)
export VINTAGEFS_CORPUS ?= $(abspath ../shared)

PROJECT_FLAGS = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. -isystem /usr/include/fuse3
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
SANITIZE = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer \
	-DVFS_SANITIZED
COMPILE = $(CC) $(PROJECT_FLAGS) $(WARNINGS) $(CPPFLAGS) -MMD -MP
FUSE_LIBS = -lfuse3 -lpthread
CHECK_LIBS = $(shell pkg-config --libs check)
SUBMAKE = $(MAKE) --no-print-directory -j$(JOBS)

find = $(sort $(shell find -H $(1) -name '$(2)' 2>/dev/null))
objects = $(patsubst %.c,build/$(1)/%.o,$(2))

LIBC := $(shell echo | $(CC) $(CPPFLAGS) $(CFLAGS) -include time.h -dM -E - 2>/dev/null | \
	sed -n -e 's/.* __GLIBC__ .*/glibc/p' -e 's/.* __SIZEOF_LONG__ 4/long32/p' \
	-e 's/.* __USE_TIME_BITS64 .*/time64/p')
ifeq ($(filter glibc,$(LIBC)),)
PROJECT_FLAGS += -include fslib/base/musl.h
endif

# Dates past 2038 need a wider time_t than the libraries of some 32-bit systems were built with.
ifeq ($(sort $(LIBC)),glibc long32)
PROJECT_FLAGS += -D_TIME_BITS=64 -DLIBRARIES_HAVE_NARROW_TIME
endif

SOURCE_DIRS = fslib fuse emulator mount-helpers
SOURCES := $(call find,$(SOURCE_DIRS),*.c)
TEST_SOURCES := $(call find,tests,*.c)
HEADERS := $(call find,$(SOURCE_DIRS) tests,*.h)
SCRIPTS := .ci/run $(call find,mount-helpers tests,*.sh) $(call find,mount-helpers,*.bash)

# A program is its main file, plus what it needs from the other files of its folder.
MAINS := $(filter %main.c,$(SOURCES))
parts = $(filter $(1)/%,$(filter-out $(MAINS),$(SOURCES)))
PROGRAMS := $(addprefix build/,vintagefs vintage-emu fsck.vintagefs mkfs.vintagefs \
	mount.vintagefs umount.vintagefs vintage-disk)
FUZZ_TARGETS := $(filter-out %/libfuzzer.c,$(filter tests/fuzz/%,$(TEST_SOURCES)))
SUPPORT := $(filter tests/support/%,$(TEST_SOURCES)) $(FUZZ_TARGETS)
UNITS := $(patsubst tests/unit/%.c,%,$(filter tests/unit/%_test.c,$(TEST_SOURCES)))

.PHONY: daemon-objects test-portable
.PHONY: all test test-cpu test-programs demo lint lint-all format clean install uninstall deb fuzz bench
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PROGRAMS) build/libvintagefs.a

# ---- Building: "plain" is what users get, "sanitized" runs under ASan and UBSan ----

tell = @$(if $(QUIET),:,echo "$(1)")

define flavour
build/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	$$(call tell,cc $(1) $$<)
	@$$(COMPILE) $(2) -c $$< -o $$@
$(foreach dir,$(SOURCE_DIRS),$(eval build/$(1)/$(dir).a: $(call objects,$(1),$(call parts,$(dir)))))
build/$(1)/support.a: $(call objects,$(1),$(SUPPORT))
build/$(1)/%_test: build/$(1)/tests/unit/%_test.o \
		$(foreach part,support mount-helpers emulator fuse fslib,build/$(1)/$(part).a)
	@$$(CC) $(2) $$(LDFLAGS) $$^ $$(FUSE_LIBS) $$(CHECK_LIBS) -o $$@
endef
$(eval $(call flavour,plain,$$(CFLAGS)))
$(eval $(call flavour,sanitized,$$(SANITIZE)))

# The vectorizer would pack a CPU's registers into one host register, which halves its speed.
build/plain/emulator/cpu/%.o: PROJECT_FLAGS += -fno-tree-vectorize

build/%.a:
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) qcs $@ $^

# Binding every symbol at the start is quicker than doing it one by one after the daemon forks.
LINK = $(call tell,link $@); $(CC) $(CFLAGS) -Wl,-z,now $(LDFLAGS) $^ -o $@

daemon-objects: $(addprefix build/plain/,fuse/main.o fuse.a fslib.a)
build/vintagefs: $(addprefix build/plain/,fuse/main.o fuse.a fslib.a)
	$(LINK) $(FUSE_LIBS)
build/vintage-emu: build/plain/emulator/main.o build/plain/emulator.a build/plain/fslib.a
	$(LINK)
build/vintage-disk: build/plain/mount-helpers/disk/main.o build/plain/mount-helpers.a \
		build/plain/fslib.a
	$(LINK)
build/%.vintagefs: build/plain/mount-helpers/%_main.o build/plain/mount-helpers.a \
		build/plain/fslib.a
	$(LINK)

-include $(call find,build,*.d)

clean:
	rm -rf build

# ---- Installing ----

PREFIX ?= /usr/local
INSTALLER = PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' mount-helpers/packaging/install.sh

# Only the public names stay visible, so that the library's own cannot clash with a program's.
build/libvintagefs.a: $(call objects,plain,$(call parts,fslib))
	@$(LD) -r $^ -o build/libvintagefs.o
	@objcopy --wildcard --keep-global-symbol='vfs_*' build/libvintagefs.o
	@rm -f $@
	@$(AR) qcs $@ build/libvintagefs.o

install:
	@tests/packages.sh build
	@$(SUBMAKE) all
	@$(INSTALLER) install

uninstall:
	@$(INSTALLER) uninstall

deb:
	@tests/packages.sh build deb
	@$(SUBMAKE) all
	@mount-helpers/packaging/deb.sh

# ---- Testing ----

test-programs: all $(UNITS:%=build/plain/%) $(UNITS:%=build/sanitized/%)

test:
	@tests/packages.sh build test
	@$(SUBMAKE) test-programs
	@python3 tests/run.py

test-cpu:
	@tests/packages.sh build test
	@$(SUBMAKE) build/plain/cpu_vectors_corpus_test
	@python3 tests/run.py plain/cpu_vectors

test-portable:
	@tests/packages.sh build portable
	@JOBS=$(JOBS) tests/portable.sh

demo:
	@tests/packages.sh build demo
	@$(MAKE) --no-print-directory -q all || echo "Building; the first time takes a minute or two."
	@$(SUBMAKE) -s QUIET=1 all
	@tests/demo.sh

# ---- Benchmarks: BENCH narrows them ----

build/bench/cpu_bench: build/plain/tests/bench/cpu_bench.o \
		$(call objects,plain,$(call parts,emulator/cpu))
	@mkdir -p $(@D)
	$(LINK) -lz80ex -lx86emu

# Systems that install no documentation lack libfuse's examples, so they come from the package.
FUSE_EXAMPLES = /usr/share/doc/libfuse3-dev/examples
build/bench/passthrough_ll:
	@mkdir -p $(@D)
	@cd $(@D) && examples=$(FUSE_EXAMPLES) && if [ ! -e $$examples/passthrough_ll.c ]; then \
		apt-get download -qq libfuse3-dev && dpkg-deb -x libfuse3-dev_*.deb . && \
		examples=.$$examples; fi && \
		$(CC) -O2 -w $$examples/passthrough_ll.c $$(pkg-config --cflags --libs fuse3) -o $(@F)

bench:
	@tests/packages.sh build bench
	@$(SUBMAKE) all build/bench/cpu_bench build/bench/passthrough_ll
	@python3 tests/bench/run.py $(BENCH)

# ---- Fuzzing: TARGETS narrows it; FUZZ_RUNS or FUZZ_SECONDS sets its length ----

# Tracing comparisons in the byte-by-byte decoders would cost more runs than it gains.
FUZZ_COMPILE = clang $(PROJECT_FLAGS) $(SANITIZE) -MMD -MP -fsanitize=fuzzer-no-link \
	-fno-sanitize-coverage=trace-cmp

build/fuzz/%.o: %.c
	@mkdir -p $(@D)
	@echo "cc fuzz $<"
	@$(FUZZ_COMPILE) -c $< -o $@

# Hashing whole images is most of a run, and has no branch worth finding.
build/fuzz/fslib/base/hash.o: FUZZ_COMPILE = clang $(PROJECT_FLAGS) -O2 -MMD -MP

build/fuzz/fuzzer: $(call objects,fuzz,$(call parts,fslib) $(FUZZ_TARGETS) tests/fuzz/libfuzzer.c \
		$(filter %_writer.c %/hard_disks.c,$(SUPPORT)))
	@$(FUZZ_COMPILE) -fsanitize=fuzzer $^ -o $@

fuzz:
	@tests/packages.sh build fuzz
	@$(SUBMAKE) build/fuzz/fuzzer
	@JOBS=$(JOBS) tests/fuzz/run.sh $(TARGETS)

# ---- Linting: a stamp for each C file, so that only what changed is checked again ----

CPPCHECK = cppcheck --quiet --error-exitcode=1 --std=c11 --inline-suppr -I. -D_GNU_SOURCE \
	--enable=warning,performance,portability

build/lint/%.ok: %.c .clang-tidy
	@mkdir -p $(@D)
	@echo "lint $<"
	@$(COMPILE) -MF $(@:.ok=.d) -MT $@ -O2 -Werror -S $< -o /dev/null
	@clang-tidy --quiet $< -- $(PROJECT_FLAGS) 2>$@.log || { cat $@.log; exit 1; }
	@$(if $(filter tests/%,$<),true,$(CPPCHECK) $<)
	@touch $@

lint-all: $(patsubst %.c,build/lint/%.ok,$(SOURCES) $(TEST_SOURCES))
	@clang-format --dry-run --Werror $(SOURCES) $(TEST_SOURCES) $(HEADERS)
	python3 tests/layers.py
	shellcheck -x $(SCRIPTS)
	flake8 tests

lint:
	@tests/packages.sh build test lint
	@$(SUBMAKE) lint-all

format:
	@clang-format -i $(SOURCES) $(TEST_SOURCES) $(HEADERS)
