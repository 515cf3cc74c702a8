import type { Prices, RateCard, Rates } from "../context/rate-card.js";
import { countryOf } from "./country.js";
import { OTHER_MARKET } from "./markets.js";

/** The plus, the calling code and the area code, which is all that decides a country. */
const COUNTRY_PREFIX = 5;

export function ratesOf(card: RateCard): Rates {
  // Parsing a number takes far longer than the rest of pricing it.
  const known = new Map<string, ReturnType<Rates["marketOf"]>>();
  const marketOf: Rates["marketOf"] = (address) => {
    const prefix = address.slice(0, address.startsWith("+") ? COUNTRY_PREFIX : 3);
    let market = known.get(prefix);
    if (!market) {
      const { country, isGuess } = countryOf(address);
      market = { country, prices: card.markets.get(card.countries.get(country ?? "") ?? OTHER_MARKET) as Prices };
      // One number that is not valid says nothing of its area code.
      if (!isGuess) known.set(prefix, market);
    }
    return market;
  };
  return { ...card, marketOf };
}
