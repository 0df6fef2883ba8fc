# `make` builds firmware.wasm, with Debian's clang and lld.
# `make WASI=1` builds it with a C library: add the packages wasi-libc and libclang-rt-dev-wasm32.
# `make native` builds firmware-native, with the sanitizers, for a debugger.
NAME = firmware
SOURCES = firmware.c
CFLAGS = -O2 -Wall -Wextra
CLANG = clang
SANITIZERS = -fsanitize=address,undefined -fno-sanitize-recover=all

ifdef WASI
TARGET = --target=wasm32-wasi -mexec-model=reactor
else
TARGET = --target=wasm32 -nostdlib -Wl,--no-entry
endif

# With the stack below the data, an overflow is a trap and spoils nothing.
$(NAME).wasm: $(SOURCES) $(wildcard *.h) Makefile
	$(CLANG) $(TARGET) -mbulk-memory -Wl,--stack-first -Wl,-z,stack-size=65536 -I. $(CFLAGS) -o $@ $(SOURCES)

native: $(NAME)-native

$(NAME)-native: $(SOURCES) nandlab-native.c $(wildcard *.h) Makefile
	$(CC) -I. $(CFLAGS) -O0 -g $(SANITIZERS) -o $@ $(SOURCES) nandlab-native.c

clean:
	rm -f $(NAME).wasm $(NAME)-native

.PHONY: native clean
