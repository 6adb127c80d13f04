/** The page in every folder of results, and the Markdown beside it that is meant for a pull request. */
export const REPORT_FILE = 'report.html';
export const SUMMARY_FILE = 'summary.md';
