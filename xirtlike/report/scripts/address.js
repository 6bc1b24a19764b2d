// Keeps a view in the address, as `#section?name=value&...`, so that Back, a reload and a colleague get it too.

class Address {
  /** `onChange` gets the view, as `URLSearchParams`: at once, and whenever the browser goes to another. */
  constructor(onChange) {
    this.query = "";
    const follow = () => {
      this.query = location.hash.split("?")[1] ?? "";
      history.replaceState(true, "");
      onChange(new URLSearchParams(this.query));
    };
    addEventListener("popstate", (event) => {
      // A link of the menu makes a new entry that names a section alone. The view stays.
      const isMenuLink = !event.state && !location.hash.includes("?");
      if (isMenuLink) setTimeout(() => history.replaceState(true, "", this.hash()));
      else follow();
    });
    // Coming back from another page, a browser may refill the controls after the script has run.
    if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
      addEventListener("pageshow", () => setTimeout(follow));
    }
    follow();
    if (this.query) document.getElementById(this.section())?.scrollIntoView();
  }

  section() {
    return location.hash.slice(1).split("?")[0];
  }

  hash(section = this.section()) {
    return this.query ? `#${section}?${this.query}` : `#${section}`;
  }

  /** Record the view that the reader has just made. `continues` amends the last step instead of adding one. */
  write(view, continues = false) {
    const query = new URLSearchParams(view).toString();
    if (query === this.query) return;
    this.query = query;
    history[continues ? "replaceState" : "pushState"](true, "", this.hash("link-map"));
  }
}
