// The page that needs no server: the web app, which here opens with an example and runs whatever is dropped or picked.

import { } from "./app.js";
import { pageData } from "./data.js";
import { byId, html } from "./dom.js";

const { examples, licences, version } = pageData();

/** Run the chosen network, in place of any run under way. */
function runNow() {
  if (!byId("run").disabled) return byId("form").requestSubmit();
  byId("cancel").click();
  setTimeout(runNow, 10);
}

byId("demo-tab").hidden = true;
byId("welcome").lastElementChild.textContent = "Drop, paste or pick a link list, a CSV file or a Pajek file.";
byId("options").after(html("details", {}, html("summary", {}, `About mapeq ${version}`), html("pre", {}, licences)));

// These listeners come after the app's own, which have chosen the network by then.
addEventListener("drop", (event) => event.defaultPrevented && event.dataTransfer.files.length && runNow());
byId("file").addEventListener("change", () => byId("chosen").hidden || runNow());
byId("example").addEventListener("change", (event) => event.target.value && runNow());

byId("example").value = examples[0].name;
byId("example").dispatchEvent(new Event("change"));
