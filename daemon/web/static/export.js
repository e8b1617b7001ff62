// Any list as CSV. The daemon writes it, whole, whatever part the page shows.

import { post } from "./api.js";
import { button, h, toast } from "./dom.js";

export function exportButton(op, fields, name) {
  const control = button("Export CSV", async () => {
    control.disabled = true;
    try {
      const response = await post(op, fields, { headers: { Accept: "text/csv" } });
      const href = URL.createObjectURL(await response.blob());
      h("a", { href, download: `${name}.csv` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      if (response.headers.has("Phonespot-Partial")) toast("the export is partial: some speech or alerts are missing");
    } catch (error) {
      toast(error.message);
    }
    control.disabled = false;
  }, ".export");
  return control;
}
