// SPDX-License-Identifier: GPL-2.0-only
#include "util/command.h"

int main(int argc, char **argv)
{
	return command_dispatch("Play encoders on a fieldbus, with no hardware.", argc, argv);
}
