"""What microgrids can really send each other, of what the market routed."""


def cut_back(grids, links, end, amount):
    """Scale the links of each trader at one end by what that trader can really do."""
    for name in {link[end] for link in links}:
        own = [link for link in links if link[end] == name]
        if agreed := sum(link[amount] for link in own):
            trade = (agreed, 0) if end == "seller" else (0, agreed)
            share = grids[name].devices.flows(*trade).amounts[amount] / agreed
            for link in own:
                link["sold_kwh"] *= share
                link["bought_kwh"] *= share


def flows_with_trade(grids, routes, period):
    links = [
        {
            "seller": seller,
            "buyer": buyer,
            "sold_kwh": sent * received / sum(route["received_kwh"].values()) / period,
            "bought_kwh": received * sent / sum(route["sent_kwh"].values()) / period,
        }
        for route in routes
        for seller, sent in route["sent_kwh"].items()
        for buyer, received in route["received_kwh"].items()
        if grids[seller].conditions.can_trade() and grids[buyer].conditions.can_trade()
    ]
    cut_back(grids, links, "seller", "sold_kwh")
    cut_back(grids, links, "buyer", "bought_kwh")
    flows = {}
    for name, grid in grids.items():
        sold = sum(link["sold_kwh"] for link in links if link["seller"] == name)
        bought = sum(link["bought_kwh"] for link in links if link["buyer"] == name)
        flows[name] = grid.devices.flows(sold, bought)
        if sold + bought - sum(flows[name].amounts[k] for k in ("sold_kwh", "bought_kwh")) > 1e-7:
            return {other: grids[other].devices.flows(0, 0) for other in grids}
    return flows
