// Shows the real Linux host a machine of two nodes, by way of the linker's --wrap=syscall.
#pragma once

namespace grain::test {

// Call it in a fresh child, before the first use of grain. Whether the host sees both nodes.
[[nodiscard]] bool pretend_two_nodes();

// This kernel may lack the second node, or policies altogether. From now on that node's pages get a
// flag, which keeps mappings apart just as a policy does.
void mark_second_node();

// How often the host has called mbind since then.
unsigned placements();

}  // namespace grain::test
