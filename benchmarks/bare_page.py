"""The yardstick for page speed: one slider and one Plotly chart."""

import plotly.graph_objects as go
import streamlit as st

last = st.slider("Points", 2, 50, 10)
with st.container(key="picture"):
    st.plotly_chart(go.Figure(go.Scatter(y=list(range(last)), mode="lines+markers")), key="chart")
