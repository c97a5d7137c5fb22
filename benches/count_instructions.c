/* A plug-in for qemu 7 and 8. When a program of one thread ends, it prints how many instructions have run. */

#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>

/* Debian ships no header for plug-ins. */
typedef uint64_t plugin_id;
struct block;
enum operation { ADD_U64 };
extern size_t qemu_plugin_tb_n_insns(const struct block *);
extern void qemu_plugin_register_vcpu_tb_exec_inline(struct block *, enum operation, void *counter, uint64_t amount);
extern void qemu_plugin_register_vcpu_tb_trans_cb(plugin_id, void (*on_translation)(plugin_id, struct block *));
extern void qemu_plugin_register_atexit_cb(plugin_id, void (*on_exit)(plugin_id, void *), void *argument);

int qemu_plugin_version = 1;

static uint64_t instructions;

/* The translated code itself adds its length to the counter. */
static void instrument(plugin_id id, struct block *block) {
    qemu_plugin_register_vcpu_tb_exec_inline(block, ADD_U64, &instructions, qemu_plugin_tb_n_insns(block));
}

static void print_counter(plugin_id id, void *counter) {
    printf("%" PRIu64 "\n", *(uint64_t *)counter);
    fflush(stdout);
}

int qemu_plugin_install(plugin_id id, const void *system, int count, char **arguments) {
    qemu_plugin_register_atexit_cb(id, print_counter, &instructions);
    qemu_plugin_register_vcpu_tb_trans_cb(id, instrument);
    return 0;
}
