// SPDX-License-Identifier: GPL-2.0
/* What the laboratory exports to other modules, hears of them, and logs. */

#include <finelock_lab.h>
#include <linux/module.h>
#include <linux/ratelimit.h>

void finelock_log_refusal(const char *text, int length);
bool finelock_is_in_module(const void *address, const struct module *module);
void finelock_watch_modules(bool watches);

void finelock_log_refusal(const char *text, int length)
{
	pr_info_ratelimited("finelock: refused: %.*s", length, text);
}

bool finelock_is_in_module(const void *address, const struct module *module)
{
	return within_module((unsigned long)address, module);
}

/* Defined in lab/c_api.rs. */
void finelock_lab_forget(const struct module *module);

/* This comes after the module's own exit, and before its memory is freed. */
static int on_module(struct notifier_block *block, unsigned long state, void *module)
{
	if (state == MODULE_STATE_GOING)
		finelock_lab_forget(module);
	return NOTIFY_OK;
}

void finelock_watch_modules(bool watches)
{
	static struct notifier_block block = { .notifier_call = on_module };

	if (watches)
		register_module_notifier(&block);
	else
		unregister_module_notifier(&block);
}

EXPORT_SYMBOL_GPL(finelock_lab_register);
EXPORT_SYMBOL_GPL(finelock_lab_unregister);
