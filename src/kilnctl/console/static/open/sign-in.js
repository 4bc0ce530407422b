import { keepChoice, language, languageSwitch, say, sayMarked } from "./words.js";

sayMarked();
document.querySelector("header").append(languageSwitch({ signedIn: false }));

const problem = document.querySelector(".error");

async function signIn(credentials) {
  problem.textContent = "";
  try {
    const response = await fetch(`/api/v1/session?language=${language}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(credentials),
    });
    const answer = await response.json();
    if (response.ok) await keepChoice();
    if (response.ok) location.replace(`/${location.hash}`);
    else problem.textContent = answer.detail;
  } catch {
    problem.textContent = say("The console does not answer.");
  }
}

for (const form of document.forms) {
  form.querySelector("button").disabled = false; // until its words have come, nothing would take the form
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(Object.fromEntries(new FormData(form)));
  });
}

// A kiosk has no keyboard, so its start page carries the token. A fragment never leaves the browser.
if (location.hash.startsWith("#token=")) {
  const token = location.hash.slice("#token=".length);
  history.replaceState(null, "", location.pathname);
  signIn({ token });
}
