// A random walker that in the long run uses each link as often as its flow says.

function draw(items, weight) {
  let left = Math.random() * items.reduce((sum, item) => sum + weight(item), 0);
  return items.find((item) => (left -= weight(item)) < 0) ?? items.at(-1);
}

export class Walker {
  position = null;

  /**
   * The walker jumps with `jumpChance`, and wherever more flow arrives than leaves. It lands where flow is wanting,
   * which for PageRank's flows is exactly the teleportation that gave them.
   */
  constructor(numNodes, links, jumpChance) {
    this.nodes = Array.from({ length: numNodes }, (_, id) => ({ id, links: [], inflow: 0, outflow: 0 }));
    for (const link of links) {
      this.nodes[link.source].links.push(link);
      this.nodes[link.source].outflow += link.flow;
      this.nodes[link.target].inflow += link.flow;
    }
    for (const node of this.nodes) {
      const isBalanced = node.outflow >= node.inflow * (1 - jumpChance - 1e-9);
      node.onward = !node.outflow ? 0 : isBalanced ? 1 - jumpChance : node.outflow / node.inflow;
      node.landing = Math.max(0, node.outflow - node.onward * node.inflow);
    }
    this.senders = this.nodes.filter((node) => node.outflow > 0);
    this.restart();
  }

  restart() {
    this.position = draw(this.senders, (node) => node.outflow).id;
  }

  /** Follow one link, after a jump if one is due. Returns {from, to, jumped}. */
  step() {
    const jumped = Math.random() >= this.nodes[this.position].onward;
    const from = jumped ? draw(this.senders, (node) => node.landing).id : this.position;
    this.position = draw(this.nodes[from].links, (link) => link.flow).target;
    return { from, to: this.position, jumped };
  }
}
